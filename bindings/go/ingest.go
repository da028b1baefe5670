package flowtally

// #include "verbs.h"
import "C"

import "unsafe"

// Ingest shares one structure between goroutines that add in parallel, each through a Writer of its
// own. A read counts every key whose add returned before it began, flushed or not.
type Ingest struct{ h *handle }

// IngestConfig has the settings of an Ingest.
type IngestConfig struct {
	MaxWriters uint32 // How many can be open at once. The default is 128.
	Batch      uint32 // How many keys a Writer buffers. The default is 1,024.
}

// Ingest lends the structure out. Its own methods are ErrBusy until the Ingest is closed, except
// Close, which takes effect then.
func (s *keyed) Ingest(config IngestConfig) (*Ingest, error) {
	c := C.flowtally_ingest_config{
		struct_size: C.sizeof_flowtally_ingest_config,
		max_writers: C.uint32_t(config.MaxWriters),
		batch:       C.uint32_t(config.Batch),
	}
	h, err := s.h.derive(C.KIND_INGEST, func(out unsafe.Pointer, why **C.char) C.reply {
		return C.verb_ingest(s.h.kind, s.h.ptr, &c, out, why)
	})
	if err != nil {
		return nil, err
	}
	return &Ingest{h}, nil
}

// Close gives the structure back with every key in it, or is ErrBusy while Writers are open.
// Closing again does nothing.
func (in *Ingest) Close() error { return in.h.close() }

// Get is the structure's Get.
func (in *Ingest) Get(key []byte) (uint64, error) { return in.h.get(key) }

// GetBatch is the structure's GetBatch. All the counts are of one instant.
func (in *Ingest) GetBatch(keys Keys, counts []uint64) error { return in.h.getBatch(keys, counts) }

// Top is the Top of a Sketch or Histogram. For the others it is ErrUnsupported.
func (in *Ingest) Top(n int) ([]Entry, error) { return in.h.top(n) }

// MarshalBinary returns a snapshot of the structure at one instant.
func (in *Ingest) MarshalBinary() ([]byte, error) { return in.h.save() }

// CloseInterval returns a snapshot and clears the structure in one step, so that each key lands in
// exactly one interval.
func (in *Ingest) CloseInterval() ([]byte, error) {
	return collect(in.h, func(_ C.int, ptr unsafe.Pointer, buffer []byte) C.reply {
		return C.ingest_close_interval(ptr, octets(buffer), size(buffer))
	})
}

// MemoryBytes is what the Ingest and its Writers hold, without the structure.
func (in *Ingest) MemoryBytes() int { return in.h.memoryBytes() }

// IngestStats is what an Ingest has taken since it began. Closing an interval resets none of it.
type IngestStats struct {
	Keys, Weight               uint64 // Accepted by Writers.
	RefusedKeys, RefusedWeight uint64 // Of those, what the structure then refused.
	Writers, MaxWriters, Batch uint32
}

// Stats reports the state and the settings.
func (in *Ingest) Stats() (IngestStats, error) {
	c, err := statsOf[C.flowtally_ingest_stats](in.h)
	return IngestStats{
		Keys:          uint64(c.keys),
		Weight:        uint64(c.weight),
		RefusedKeys:   uint64(c.refused_keys),
		RefusedWeight: uint64(c.refused_weight),
		Writers:       uint32(c.writers),
		MaxWriters:    uint32(c.max_writers),
		Batch:         uint32(c.batch),
	}, err
}

// Writer adds keys to an Ingest. Give each goroutine its own.
type Writer struct{ h *handle }

// Writer opens a Writer, or is ErrFull if MaxWriters are open.
func (in *Ingest) Writer() (*Writer, error) {
	h, err := in.h.derive(C.KIND_WRITER, func(out unsafe.Pointer, _ **C.char) C.reply {
		ingest := (*C.flowtally_ingest)(in.h.ptr)
		return C.reply{status: C.flowtally_ingest_writer(ingest, (**C.flowtally_writer)(out))}
	})
	if err != nil {
		return nil, err
	}
	return &Writer{h}, nil
}

// Add accepts weight for a key. If the structure refuses it later, the next Flush or Close says so,
// and the Ingest's Stats count it.
func (w *Writer) Add(key []byte, weight uint64) error { return w.h.add(key, weight) }

// AddBatch is Add for each key, and returns how many it accepted. Nil weights are 1 each.
func (w *Writer) AddBatch(keys Keys, weights []uint64) (int, error) {
	return w.h.addBatch(keys, weights)
}

// Flush puts the accepted keys in the structure, and returns the first refusal since the last
// Flush. Readers do not need it, and it slows the other Writers.
func (w *Writer) Flush() error {
	return justError(w.h.update(func(_ C.int, ptr unsafe.Pointer) C.reply {
		return C.reply{status: C.flowtally_writer_flush((*C.flowtally_writer)(ptr))}
	}))
}

// Close releases the Writer, and returns its last Flush. Closing again does nothing.
func (w *Writer) Close() error { return w.h.close() }
