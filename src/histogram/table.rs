//! A cuckoo table of one size, and its operations on one key.
//!
//! A key has a *home* bucket and one other. `scramble` turns the key into its home, a 15-bit *tag*
//! that is kept in the bucket, and a *tail* that is kept apart. Together they are the whole key, so
//! a match is exact and keys can be listed. A look-up compares all of a bucket's tags at once, and
//! reads a tail only where the tag matches. It tries the other bucket only if a key has ever
//! spilled out of this home. When both are full, `search` moves other keys aside.

use super::bucket::{Bucket, KEY_WORDS, Place, WORDS, digits_of};
use super::geometry::{Content, Geometry};
use super::scramble::{AWAY, Probe, Scrambler, WORD_LEN};
use super::search::Need;
use super::tails::{Form, Tails, with_form};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::memory::{Allocator, Buffer};
use crate::simd::{Isa, Simd, dispatch};

const NO_SLOT: Error = Error::new(ErrorKind::Full, c"the histogram holds its capacity of keys");
const NO_ROOM: Error = Error::new(
    ErrorKind::Full,
    c"the histogram has no room for this count: raise expected_total, or let it grow",
);

/// Fewer bytes of tails than this stay in a core's own cache, where prefetching them costs more
/// than it saves.
pub(super) const CACHED_TAILS: usize = 1 << 20;

/// Every key is in one of its two buckets, with a count above 0. If it is not in its home bucket,
/// that one is marked as spilled.
pub(super) struct Table {
    pub buckets: Buffer<Bucket>,
    pub tails: Tails,
    pub scrambler: Scrambler,
    pub geometry: Geometry,
    pub content: Content,
    pub simd: Simd,
}

impl Table {
    pub(super) fn new(geometry: Geometry, seed: u64, allocator: Allocator) -> Result<Self> {
        // Neither block is touched until both are granted.
        let buckets = Buffer::with_room(geometry.buckets as usize, allocator)?;
        Ok(Self {
            tails: Tails::new(geometry, allocator)?,
            buckets: buckets.filled(Bucket::default()),
            scrambler: Scrambler::new(seed, geometry.buckets),
            geometry,
            content: Content::default(),
            simd: Simd::current(),
        })
    }

    pub(super) fn clear(&mut self) {
        self.buckets.fill(Bucket::default());
        self.tails.as_bytes_mut().fill(0);
        self.content = Content::default();
    }

    #[inline(always)]
    pub(super) fn bucket(&self, index: u32) -> &Bucket {
        &self.buckets[index as usize]
    }

    #[inline(always)]
    pub(super) fn bucket_mut(&mut self, index: u32) -> &mut Bucket {
        &mut self.buckets[index as usize]
    }

    #[inline(always)]
    pub(super) fn count_at(&self, place: Place) -> u64 {
        self.bucket(place.bucket).count(place.slot)
    }

    /// Rebuilds the key at `place` in `key`.
    #[inline]
    pub(super) fn key_at(&self, place: Place, key: &mut [u8]) {
        let tag = self.bucket(place.bucket).tag(place.slot);
        let home = match tag & AWAY {
            0 => place.bucket,
            _ => self.scrambler.other_bucket(place.bucket, tag),
        };
        let (remainder, rest) = self.tails.view().read(place);
        if let Some(after_word) = key.get_mut(WORD_LEN..) {
            after_word.copy_from_slice(rest);
        }
        self.scrambler.rebuild(home, tag, remainder, key);
    }

    #[inline(always)]
    pub(super) fn find(
        &self,
        isa: impl Isa,
        form: Form,
        probe: Probe,
        key: &[u8],
    ) -> Option<Place> {
        let (mut bucket, mut tag) = (probe.home, probe.tag());
        loop {
            let mut matches = self.bucket(bucket).matches(isa, tag);
            while matches != 0 {
                let place = Place { bucket, slot: matches.trailing_zeros() as usize };
                if self.tails.view().holds(form, place, probe, key) {
                    return Some(place);
                }
                matches &= matches - 1;
            }
            if tag & AWAY != 0 || !self.bucket(bucket).has_spilled() {
                return None;
            }
            (bucket, tag) = (self.scrambler.other_bucket(bucket, tag), tag | AWAY);
        }
    }

    /// For a key on its own: asks for its home bucket's tails without waiting to see which it
    /// needs.
    #[inline(always)]
    fn prefetch_tails(&self, bucket: u32) {
        if self.tails.size_bytes() > CACHED_TAILS {
            for slot in [0, self.geometry.slots / 2, self.geometry.slots - 1] {
                self.tails.view().prefetch(Place { bucket, slot });
            }
        }
    }

    /// Here and in `add`, the form of the tails is settled before the dispatch, so that each form
    /// gets a function of its own. One function for all would set up every form's loop on each
    /// call.
    #[inline(always)]
    pub(super) fn get(&self, key: &[u8]) -> u64 {
        with_form!(self, |FORM| dispatch!(self.simd, |isa| {
            let probe = self.scrambler.probe(key);
            self.prefetch_tails(probe.home);
            self.find(isa, FORM, probe, key).map_or(0, |place| self.count_at(place))
        }))
    }

    #[inline(always)]
    pub(super) fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        with_form!(self, |FORM| dispatch!(self.simd, |isa| {
            let probe = self.scrambler.probe(key);
            self.prefetch_tails(probe.home);
            self.add_probed(isa, FORM, probe, key, weight)
        }))
    }

    #[inline(always)]
    pub(super) fn add_probed(
        &mut self,
        isa: impl Isa,
        form: Form,
        probe: Probe,
        key: &[u8],
        weight: u64,
    ) -> Result<()> {
        // No count is above the total, so none can overflow either.
        let total = self.content.total.checked_add(weight).ok_or(Error::TOTAL_OVERFLOW)?;
        match self.find(isa, form, probe, key) {
            Some(place) => {
                if !self.bucket_mut(place.bucket).try_add_low(place.slot, weight) {
                    self.carry(place, weight)?;
                }
            }
            None if weight == 0 => {}
            None => self.insert(form, probe, key, weight)?,
        }
        self.content.total = total;
        Ok(())
    }

    /// Fails unless `content` is within the table's limits.
    #[inline(always)]
    pub(super) fn admit(&self, content: Content) -> Result<()> {
        ensure(content.keys <= self.geometry.capacity, NO_SLOT)?;
        ensure(self.geometry.admits(content), NO_ROOM)
    }

    /// Adds a weight that reaches the pooled digits.
    #[inline(never)]
    fn carry(&mut self, mut place: Place, weight: u64) -> Result<()> {
        let old = self.count_at(place);
        let more = digits_of(old + weight) - digits_of(old);
        if more > 0 {
            let content = Content { digits: self.content.digits + more as u64, ..self.content };
            self.admit(content)?;
            let need = Need { bucket: place.bucket, words: more, grower: Some(place.slot) };
            place.slot = self.make_room(need).ok_or(NO_ROOM)?;
            self.content = content;
        }
        self.bucket_mut(place.bucket).set_count(place.slot, old + weight);
        Ok(())
    }

    /// Whether `bucket` can take a new key of `words` words as it stands.
    #[inline(always)]
    fn has_room(&self, bucket: u32, words: usize) -> bool {
        let bucket = self.bucket(bucket);
        bucket.len() < self.geometry.slots && bucket.used_words() + words <= WORDS
    }

    #[inline(always)]
    fn insert(&mut self, form: Form, probe: Probe, key: &[u8], count: u64) -> Result<()> {
        let Content { keys, digits, total } = self.content;
        let content = Content { keys: keys + 1, digits: digits + digits_of(count) as u64, total };
        self.admit(content)?;
        let words = KEY_WORDS + digits_of(count);
        let (bucket, tag) = if self.has_room(probe.home, words) {
            (probe.home, probe.tag())
        } else {
            self.room_beyond_home(probe, words).ok_or(NO_ROOM)?
        };
        let slot = self.bucket_mut(bucket).push(tag, count);
        self.tails.write(form, Place { bucket, slot }, probe, key);
        self.content = content;
        Ok(())
    }

    /// The bucket and tag for a new key whose home is full.
    #[inline(never)]
    fn room_beyond_home(&mut self, probe: Probe, words: usize) -> Option<(u32, u16)> {
        let away = self.scrambler.other_bucket(probe.home, probe.tag());
        let need = |bucket| Need { bucket, words, grower: None };
        if !self.has_room(away, words) {
            if self.make_room(need(probe.home)).is_some() {
                return Some((probe.home, probe.tag()));
            }
            self.make_room(need(away))?;
        }
        self.bucket_mut(probe.home).mark_spilled();
        Some((away, probe.tag() | AWAY))
    }

    pub(super) fn remove(&mut self, key: &[u8], weight: u64) -> Result<()> {
        dispatch!(self.simd, |isa| self.remove_probed(isa, self.scrambler.probe(key), key, weight))
    }

    #[inline(always)]
    pub(super) fn remove_probed(
        &mut self,
        isa: impl Isa,
        probe: Probe,
        key: &[u8],
        weight: u64,
    ) -> Result<()> {
        let Some(place) = self.find(isa, self.tails.form(), probe, key) else {
            return ensure(weight == 0, Error::NOT_FOUND);
        };
        let old = self.count_at(place);
        self.lower(place, old, old.checked_sub(weight).ok_or(Error::NOT_FOUND)?);
        Ok(())
    }

    /// Takes the count at `place` from `old` down to `count`. At 0 the key is dropped.
    #[inline(always)]
    pub(super) fn lower(&mut self, place: Place, old: u64, count: u64) {
        if count == 0 {
            self.vacate(place);
            self.content.keys -= 1;
        } else {
            self.bucket_mut(place.bucket).set_count(place.slot, count);
        }
        self.content.digits -= (digits_of(old) - digits_of(count)) as u64;
        self.content.total -= old - count;
    }

    /// Drops the key at `place`, and returns where the key that fills the gap came from.
    pub(super) fn vacate(&mut self, place: Place) -> Place {
        let bucket = self.bucket_mut(place.bucket);
        bucket.swap_remove(place.slot);
        let last = Place { slot: bucket.len(), ..place };
        if self.tails.form() != Form::Empty {
            self.tails.copy(last, place);
            self.tails.erase(last);
        }
        last
    }
}
