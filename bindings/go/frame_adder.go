//go:build cgo

package flowtally

import (
	"fmt"
	"math"
	"time"
)

// FrameAdder takes frames one at a time, as a capture library hands them out, and gives them to a
// Monitor in batches. Frames are not counted until their batch is full, their interval ends or Flush
// is called, so Flush when a read times out. A FrameAdder belongs to one goroutine at a time.
type FrameAdder struct {
	to       *Monitor
	writer   int
	link     LinkType
	interval time.Duration
	// In Unix nanoseconds: the latest frame's time, and when the Monitor must next be told the time.
	latest, due int64

	n, used int
	frames  [adderBatchLen]Frame
	headers [64 * HeaderBytes]byte
}

// HeaderBytes is how much of a frame a FrameAdder keeps. Ports beyond it count as 0.
const HeaderBytes = 512

// NewFrameAdder returns a FrameAdder for one of a Monitor's writers, and frames of one link type.
func NewFrameAdder(to *Monitor, writer int, link LinkType) (*FrameAdder, error) {
	stats, err := to.Stats(0)
	if err != nil {
		return nil, err
	}
	if writer < 0 || writer >= int(stats.Writers) {
		return nil, fmt.Errorf("%w: there is no writer %d among %d", ErrInvalid, writer, stats.Writers)
	}
	if _, err := AppendFrameKey(nil, link, nil); err != nil {
		return nil, fmt.Errorf("%w: link type %d", err, link)
	}
	return &FrameAdder{to: to, writer: writer, link: link, interval: stats.Interval, latest: -1, due: math.MinInt64}, nil
}

// Add copies a frame's headers, so its slice can be reused at once. A wireLen of 0 is len(frame).
//
// The frame counts in the interval of its time, which closes those before it, or in the open one if
// it is late. Pass the zero Time to leave the clock to Monitor.Advance.
//
// The frame is kept whatever the error, which is a *RefusedError about earlier ones, or else is that
// of Advance.
func (a *FrameAdder) Add(at time.Time, frame []byte, wireLen int) (err error) {
	if !at.IsZero() {
		now := at.UnixNano()
		if now >= a.due {
			err = a.advance(at)
		} else if now > a.latest {
			a.latest = now
		}
	}
	if a.n == len(a.frames) || a.used > len(a.headers)-HeaderBytes {
		err = a.drain()
	}
	if wireLen <= 0 {
		wireLen = len(frame)
	}
	kept := copy(a.headers[a.used:a.used+HeaderBytes], frame)
	a.frames[a.n] = Frame{a.used, uint32(kept), uint32(number(wireLen))}
	a.n++
	a.used += kept
	return err
}

// Flush counts all that is buffered, and tells the Monitor the latest frame's time.
func (a *FrameAdder) Flush() error {
	if err := a.drain(); err != nil || a.latest < 0 {
		return err
	}
	return a.to.Advance(time.Unix(0, a.latest))
}

// advance counts the buffered frames in the interval that is ending, and then closes it.
func (a *FrameAdder) advance(at time.Time) error {
	refused := a.drain()
	err := a.to.Advance(at)
	if err == nil {
		a.latest, a.due = at.UnixNano(), math.MaxInt64
		if length := int64(a.interval); length > 0 {
			a.due = a.latest - a.latest%length + length
		}
	}
	if refused != nil {
		return refused
	}
	return err
}

func (a *FrameAdder) drain() error {
	frames := a.frames[:a.n]
	a.n, a.used = 0, 0
	if len(frames) == 0 {
		return nil
	}
	done, err := a.to.AddFrames(a.writer, a.link, a.headers[:], frames)
	if err == nil {
		return nil
	}
	refused := &RefusedError{Err: err, Keys: len(frames) - done}
	for _, frame := range frames[done:] {
		refused.Weight += uint64(frame.WireLen)
	}
	return refused
}
