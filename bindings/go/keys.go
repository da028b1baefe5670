//go:build cgo

package flowtally

import "unsafe"

// Keys is a batch of keys of one length. It is a view: it copies nothing.
type Keys struct {
	data              []byte
	keyLen, stride, n int
}

// Key is a type without padding, whose bytes in memory are the key. An integer's bytes are in the
// machine's order.
type Key interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int8 | ~int16 | ~int32 | ~int64 |
		~[4]byte | ~[6]byte | ~[8]byte | ~[13]byte | ~[16]byte | ~[32]byte | ~[37]byte
}

// KeysOf views a slice as a batch. For other lengths there is Packed.
func KeysOf[K Key](keys []K) Keys {
	var key K
	keyLen := int(unsafe.Sizeof(key))
	return Keys{unsafe.Slice((*byte)(pointer(keys)), len(keys)*keyLen), keyLen, keyLen, len(keys)}
}

// BytesOf views one key as the bytes that KeysOf would count.
func BytesOf[K Key](key *K) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(key)), unsafe.Sizeof(*key))
}

// Packed views keys that lie end to end. Like a bad slice expression, it panics unless data is a
// whole number of keys.
func Packed(data []byte, keyLen int) Keys {
	if keyLen <= 0 || len(data)%keyLen != 0 {
		panic("flowtally: Packed needs a whole number of keys")
	}
	return Keys{data, keyLen, keyLen, len(data) / keyLen}
}

// Strided views n keys inside records: key i is the keyLen bytes at data[i*stride]. It panics if
// they do not all lie within data.
func Strided(data []byte, keyLen, stride, n int) Keys {
	spare := len(data) - keyLen
	if keyLen < 0 || stride < 0 || n < 0 || n > 0 && (spare < 0 || stride > 0 && n-1 > spare/stride) {
		panic("flowtally: Strided reaches beyond its data")
	}
	return Keys{data, keyLen, stride, n}
}

// Len is the number of keys.
func (k Keys) Len() int { return k.n }

// At is key i.
func (k Keys) At(i int) []byte { return k.Slice(i, i+1).data[:k.keyLen:k.keyLen] }

// Slice is the keys from i up to j, such as the rest of a batch after a refusal.
func (k Keys) Slice(i, j int) Keys {
	if i < 0 || i > j || j > k.n {
		panic("flowtally: key index out of range")
	}
	if i == j {
		return Keys{nil, k.keyLen, k.stride, 0}
	}
	return Keys{k.data[i*k.stride:], k.keyLen, k.stride, j - i}
}
