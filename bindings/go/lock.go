package flowtally

import "sync"

// updateLock is a sync.RWMutex that favours updates: each takes two atomic operations, not four.
// It is made of mutexes alone, since a WaitGroup or a channel cannot be used both inside and
// outside a testing/synctest bubble.
type updateLock struct {
	turn    sync.Mutex
	readers sync.RWMutex
	read    bool // Whether a read has begun since the last update. turn guards it.
}

func (l *updateLock) Lock() {
	l.turn.Lock()
	if l.read {
		l.readers.Lock() // It waits for the reads to end, and none can begin without the turn.
		l.read = false
		l.readers.Unlock()
	}
}

func (l *updateLock) Unlock() { l.turn.Unlock() }

func (l *updateLock) RLock() {
	l.turn.Lock()
	l.read = true
	l.readers.RLock()
	l.turn.Unlock()
}

func (l *updateLock) RUnlock() { l.readers.RUnlock() }
