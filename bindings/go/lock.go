package flowtally

import "sync"

// updateLock is a sync.RWMutex that favours updates: each takes two atomic operations, not four.
type updateLock struct {
	turn    sync.Mutex
	readers sync.WaitGroup
}

func (l *updateLock) Lock() {
	l.turn.Lock()
	l.readers.Wait()
}

func (l *updateLock) Unlock() { l.turn.Unlock() }

func (l *updateLock) RLock() {
	l.turn.Lock()
	l.readers.Add(1)
	l.turn.Unlock()
}

func (l *updateLock) RUnlock() { l.readers.Done() }
