package solve

// The defaults of Options.
const (
	defaultTol       = 1e-8
	defaultSingleTol = 1e-4
	defaultSweeps    = 200
	defaultFitSweeps = 1000
	defaultSteps     = 10_000
)

// Rounding errors, in machine epsilons.
const (
	// noise is the part of a core that is dropped whatever the tolerance.
	noise = 4
	// gramNoise is the least weight that the eigenvalues of xᴴx resolve. Above it they
	// replace the SVD of x, which takes about three times as long.
	gramNoise = 1000
	// hermitianNoise is the asymmetry that building or rounding an operator leaves at a site.
	hermitianNoise = 100
	// identityNoise is how far the Gram matrix of an orthonormal basis is from the identity.
	identityNoise = 16
	// energyNoise is the error of an energy at each site, relative to the operator's scale.
	energyNoise = 8
	// residualNoise is the residual of a rounded solution, relative to |a| |x|.
	residualNoise = 30
	// stepNoise is the distance at each site between two equal time steps.
	stepNoise = 16
)

// A solver gives up when patience sweeps in a row fail to lower its error by the
// factor leastGain.
const (
	patience  = 6
	leastGain = 0.9
)

// mostPasses bounds how often a Krylov vector is orthogonalised. One that still shrinks
// then is far below rounding noise.
const mostPasses = 4

// sparseGain is how much quicker a multiplication is in a matrix product than alone. An
// operator core with a larger share of entries that are not zero is taken as dense.
const sparseGain = 4

// probeCount returns how many probes a bond of some rank has, and so the most that the
// rank can grow in a sweep. More would save sweeps, but make each dearer.
func probeCount(rank int) int { return max(8, rank/4) }

// Lowest.
const (
	// startRank is the rank of a random start.
	startRank = 8
	// exploringSweeps come first. They add random directions to every bond, since the
	// residual of an excited state offers none.
	exploringSweeps = 4
	// They truncate no bond up to exploredRank, so that a state of low rank keeps ways out.
	exploredRank = 24
	// All but the last add noise of this norm to a core, so that Lanczos sees every sector.
	shake = 0.03
	// A core that holds the whole state has no neighbours to wait for, and gets wholeLanczos products.
	wholeLanczos = 64
	// The search for a skipped level ends when it is clearance times its last gain above
	// the highest level asked for. It is repeated while it finds lower ones, at most
	// mostRivals times more than there are levels.
	clearance  = 4
	mostRivals = 4
	// A state whose overlap with the known levels exceeds fallenOverlap is mostly one of them.
	fallenOverlap = 0.9
	// truncationShare is the part of the tolerance that truncation may cost at first.
	truncationShare = 0.25
	// leastRatio is the least factor by which sweeps are assumed to shrink their gains.
	leastRatio = 1.0 / 3
	// largestCut bounds the norm that a bond drops, beyond which its cost is not known.
	largestCut = 0.01
	// A site gets fewestLanczos products, or as many as lanczosWork entries of vectors
	// allow, up to usualLanczos: slow modes are best removed while ranks are low.
	// When sweeps gain little these double, up to mostLanczos.
	fewestLanczos = 3
	usualLanczos  = 16
	mostLanczos   = 256
	lanczosWork   = 40_000
)

// Linear.
const (
	// A local system of up to smallSystem unknowns is eliminated at once, in about the
	// time of a cycle of GMRES. One of up to largestDirect is if GMRES is slow, as it
	// is on fine grids; that takes 50 MB and about a second.
	smallSystem   = 200
	largestDirect = 2500
	// GMRES keeps gmresSteps vectors, and starts again up to gmresCycles times.
	gmresSteps  = 40
	gmresCycles = 10
	// localGain is the factor by which a site's residual is lowered at most.
	localGain = 1e-3
)

// Evolve.
const (
	// Of the error allowed in a step, splittingShare is for the distance from its two
	// halves, missedShare for motion outside the bases, and sweepShare for the
	// truncation of each of their four sweeps.
	splittingShare = 0.55
	missedShare    = 0.15
	sweepShare     = 0.075
	// earlyShare of the tolerance goes mostly to the first earlySteps steps, however
	// short. While ranks are still growing from 1, a step is only of first order.
	earlyShare = 0.2
	earlySteps = 8
	// heldOutProbes measure the motion that a basis misses. If that is too much the
	// probes double, up to mostBoost times their usual number.
	heldOutProbes = 2
	mostBoost     = 16
	// exponentialSteps bounds the vectors of a local exponential, and largestExponent
	// its norm, beyond which it could overflow. A step that needs more is shortened.
	exponentialSteps = 40
	largestExponent  = 600
	// An evolution that is not unitary runs up to mostRuns times, each finer by refinement.
	mostRuns   = 4
	refinement = 8
)

// Complete.
const (
	// One index in heldOutEvery is held out, and fewer than fewestHeldOut prove nothing.
	heldOutEvery  = 10
	fewestHeldOut = 5
	// The fit ends when fitPatience sweeps fail to lower the held-out error by the factor
	// fitGain. It often rests for a while before a new direction takes hold.
	fitPatience = 30
	fitGain     = 0.98
	// ridgeShare scales the shrinkage of each bond; with two bonds, a half makes it the
	// mean of their Bayesian ridges. At 0.1 spare directions fit the noise, and at 2 a
	// tensor of mean zero is often never found.
	ridgeShare = 0.6
	// Of the singular value that noise alone would give, faintShare is the least that
	// the ridge assumes. A direction counts as real at significance times that.
	faintShare   = 0.5
	significance = 2.5
	// designRows entries are multiplied at a time, to bound memory.
	designRows = 1024
)

// Extremes.
const (
	defaultBeam = 1024
	// searchRounds bounds how often each extreme is sought from the other.
	searchRounds = 6
	// searchNoise is the difference, in machine epsilons, within which entries tie.
	searchNoise = 64
)
