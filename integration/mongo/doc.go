// Package mongo tests the MongoDB policy store over a real connection, against
// FerretDB. It is a module of its own to keep FerretDB out of riskgate's.
package mongo
