//go:build cgo

package flowtally

import "fmt"

// BatchAdder is where an Adder sends its keys: a Writer, or any structure that counts keys.
// It may gain methods, so only this package implements it.
type BatchAdder interface {
	AddBatch(keys Keys, weights []uint64) (int, error)
	isBatchAdder()
}

func (*counting) isBatchAdder() {}
func (*Writer) isBatchAdder()   {}

// Adder takes keys one at a time and adds them in batches. Each key length has its own batch, so
// IPv4 and IPv6 flows can alternate. Keys are not counted until their batch is full or Flush is
// called. An Adder belongs to one goroutine at a time.
type Adder struct {
	to      BatchAdder
	batches [4]batch
}

const adderBatchLen = 256

type batch struct {
	keyLen, n int
	keys      []byte
	weights   [adderBatchLen]uint64
}

// RefusedError tells of buffered keys or frames that were not counted. All the others were.
type RefusedError struct {
	Err    error  // Why the first was refused, such as ErrFull.
	Keys   int    // How many were.
	Weight uint64 // Their weight or bytes, or 2^64 - 1 if it is more.
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("%v (%d keys of weight %d)", e.Err, e.Keys, e.Weight)
}

// Unwrap returns Err.
func (e *RefusedError) Unwrap() error { return e.Err }

// NewAdder returns an Adder with nothing buffered.
func NewAdder(to BatchAdder) *Adder { return &Adder{to: to} }

// Add copies a key into its batch. An error is a *RefusedError about keys added earlier.
func (a *Adder) Add(key []byte, weight uint64) (err error) {
	b := &a.batches[0]
	if b.keyLen != len(key) || b.n == adderBatchLen {
		b, err = a.makeRoom(len(key))
	}
	if slot := b.keys[b.n*len(key):]; len(key) == IPv4KeyLen {
		// A copy of a known length needs no call.
		ipv4 := *(*[IPv4KeyLen]byte)(key)
		*(*[IPv4KeyLen]byte)(slot) = ipv4
	} else {
		copy(slot, key)
	}
	b.weights[b.n] = weight
	b.n++
	return err
}

// Flush adds all that is buffered. An error is a *RefusedError.
func (a *Adder) Flush() error { return a.drain(a.batches[:]) }

// makeRoom finds this length's batch, or an empty one, or else takes over the last.
func (a *Adder) makeRoom(keyLen int) (b *batch, err error) {
	i := 0
	for i < len(a.batches)-1 && a.batches[i].keyLen != keyLen && a.batches[i].n > 0 {
		i++
	}
	b = &a.batches[i]
	if b.keyLen != keyLen || b.n == adderBatchLen {
		err = a.drain(a.batches[i : i+1])
		if b.keyLen = keyLen; len(b.keys) < adderBatchLen*keyLen {
			b.keys = make([]byte, adderBatchLen*keyLen)
		}
	}
	return b, err
}

// drain empties batches. It steps over each refused key, so that it costs no other its count.
func (a *Adder) drain(batches []batch) error {
	var refused *RefusedError
	for i := range batches {
		b := &batches[i]
		keys, weights := Keys{b.keys, b.keyLen, b.keyLen, b.n}, b.weights[:b.n]
		for keys.n > 0 {
			done, err := a.to.AddBatch(keys, weights)
			if err == nil {
				break
			}
			if refused == nil {
				refused = &RefusedError{Err: err}
			}
			refused.Keys++
			if refused.Weight += weights[done]; refused.Weight < weights[done] {
				refused.Weight = ^uint64(0)
			}
			keys, weights = keys.Slice(done+1, keys.n), weights[done+1:]
		}
		b.n = 0
	}
	if refused == nil {
		return nil
	}
	return refused
}
