// Package project holds the tests of the repository as a whole: its import order,
// its documentation, and the files that every release must open.
package project
