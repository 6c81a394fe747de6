package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progressBar is the bar now on the terminal, if any.
type progressBar struct {
	shown *progressbar.ProgressBar
	stage string
	total int64
}

// progress returns the library's progress callback: a bar if standard error is
// a terminal, and otherwise nil.
func (a *app) progress() func(stage string, done, total int64) {
	terminal, ok := a.stderr.(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		return nil
	}
	return func(stage string, done, total int64) {
		if total <= 0 {
			total = -1 // a spinner
		}
		if a.bar.shown == nil || stage != a.bar.stage || total != a.bar.total {
			a.bar.clear()
			a.bar = progressBar{stage: stage, total: total, shown: progressbar.NewOptions64(total,
				progressbar.OptionSetWriter(terminal),
				progressbar.OptionSetDescription(printable(stage)),
				progressbar.OptionSetWidth(24),
				progressbar.OptionThrottle(100*time.Millisecond),
				progressbar.OptionSetSpinnerChangeInterval(0),
				progressbar.OptionClearOnFinish(),
			)}
		}
		// A bar that cannot be drawn is no reason to stop the work.
		_ = a.bar.shown.Set64(done)
	}
}

func (b *progressBar) clear() {
	if b.shown != nil {
		_ = b.shown.Clear()
		*b = progressBar{}
	}
}
