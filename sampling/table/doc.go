// Package table reads files of rows as sample sets, and writes rows to files.
//
// [Open] takes delimited text as people save it, or two-dimensional .npy arrays,
// either of them gzipped or not. It works out the encoding, separator, decimal
// mark, header and the kind of each column; [Options] overrides any of these. It
// drops no row and retypes no column in silence: what it decided is in
// [Table.Notes] and [Table.Columns], what it was unsure of is in
// [Table.Warnings], and what it cannot decide is an error. Messages name the
// field of Options that settles the matter.
//
// Open reads every cell once, so bad data fails there and not in a scan. Text is
// kept in parsed form, in memory while small and then in a temporary file, and
// arrays are read again from their files, so memory does not grow with the rows.
//
// A column of dates or times is read as numbers if Options.Continuous lists it.
//
// Blocks are row-major, with columns in the order of [Table.Variables]. Rows,
// lines and columns in messages count from 1.
//
// A [Writer] streams blocks to CSV or .npy, and [Table.Rewrite] copies a table
// with its gaps filled.
package table
