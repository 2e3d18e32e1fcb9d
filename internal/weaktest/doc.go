// Package weaktest holds the tests of the proofs that rest on an oracle's promises, for all single-level methods.
//
// The random tests take more seeds on request:
//
//	go test ./internal/weaktest -weak-seeds 100 -first-seed 4 -weak-kind 'slopes.*' -weak-method slr
package weaktest
