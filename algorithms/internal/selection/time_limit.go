package selection

import (
	"cmp"
	"context"
	"errors"
	"time"
)

// searchShare of a time limit leaves the final fit, one short run, enough of it.
const searchShare = 0.8

// timeLimit holds the contexts of a search and of its final fit, which end with
// the caller's or when their part of the time is up.
type timeLimit struct {
	caller, search, final context.Context
	cancel                func()
	expired               bool
}

func newTimeLimit(ctx context.Context, limit time.Duration) *timeLimit {
	if limit == 0 {
		return &timeLimit{caller: ctx, search: ctx, final: ctx, cancel: func() {}}
	}
	final, cancelFinal := context.WithTimeout(ctx, limit)
	search, cancelSearch := context.WithTimeout(final, time.Duration(searchShare*float64(limit)))
	return &timeLimit{caller: ctx, search: search, final: final, cancel: func() { cancelSearch(); cancelFinal() }}
}

// warnIfExpired turns the end of the time into a warning, and returns any other error.
func (t *timeLimit) warnIfExpired(err error, h *holdout) error {
	if !errors.Is(err, context.DeadlineExceeded) || t.search.Err() == nil || t.caller.Err() != nil {
		return cmp.Or(t.caller.Err(), err)
	}
	if !t.expired {
		h.warn("the time limit ended the search early")
	}
	t.expired = true
	return nil
}
