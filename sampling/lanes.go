package sampling

import "github.com/tensorail/tensorail/internal/kernel"

type laneSite struct{}

func (c *chain) layOutLanes() []laneSite { return nil }

func (c *chain) drawLanes(batch *Block, _ []laneSite, uniform *kernel.Uniform) {
	c.drawWalking(batch, uniform)
}
