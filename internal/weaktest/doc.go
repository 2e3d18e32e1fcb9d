// Package weaktest holds the tests of the proofs that rest on an oracle's promises, for all single-level methods.
package weaktest
