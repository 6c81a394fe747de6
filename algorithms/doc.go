// Package algorithms estimates tensor-train densities from samples.
//
// Every [Estimator] is a struct whose zero value is a good default:
//
//   - [Auto] tries the others and keeps the best on validation rows. Start here.
//   - [TTRS] and [TTS] are the sketching estimators of Hur, Hoskins, Lindsey,
//     Stoudenmire and Khoo, "Generative modeling via tensor train sketching". They
//     need one pass over the data and no iteration. On continuous variables TTRS
//     is the paper's TT-RS-C.
//   - [TTNS] is their four steps on any tree.
//   - [Shrunk] adds shrinkage to those three, which real tables need.
//   - [Classes] is a sketch for real tables, whose columns all share something. It
//     gives a mixture of trees.
//   - [EM] fits a non-negative train by maximum likelihood.
//   - [Independent] and [Chain] are baselines.
//
// # The steps of TT-RS and TT-S
//
// Each step can be called on its own:
//
//	moments, err := accumulator.Moments()        // 1. sketch: Φ_k, from package sketching
//	trimmed, err := Trim(ctx, moments, ranks)    // 2. trim: B_k, by SVD
//	system, err := trimmed.FormRecursive(ctx)    // 3. form: A_k; FormGeneral for TT-S
//	train, diagnostics, err := system.Solve(ctx) // 4. solve A_{k-1} G_k = B_k
//
// On a tree the last step is [System.SolveNetwork].
//
// Estimators never modify their samples, and a result shares no storage with them.
// Sites and bonds count from 0, and bond k lies between sites k and k+1.
package algorithms
