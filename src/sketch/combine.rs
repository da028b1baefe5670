//! Operations on whole tables: merging, subtracting, halving and the inner product.

use std::convert::identity;

use arrayvec::ArrayVec;

use super::Sketch;
use super::grid::Grid;
use super::settings::{Kind, MAX_ROWS};
use super::update::COUNTER_OVERFLOW;
use crate::counters::{Fold, Line, Spot, Unpacked, unzigzag, with_fields, zigzag};
use crate::error::{Error, ErrorKind, Result, ensure};

impl Sketch {
    /// Checks that the settings allow a merge with `other`.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        self.settings.check_matches(&other.settings)?;
        self.settings.unit.merged(other.settings.unit).map(drop)
    }

    /// Checks that any 32-bit counters can take `other`'s, each as `term` gives it.
    fn check_sums_hold(&self, other: &Self, total: u64, term: impl Fn(u64) -> u64) -> Result<()> {
        if self.counters_surely_hold(total) {
            return Ok(());
        }
        let [ours, theirs] = [self, other].map(|it| bytemuck::cast_slice::<_, u32>(&it.lines));
        let sum = |(&a, &b): (&u32, &u32)| self.grid.fold.sum(a.into(), term(b.into()));
        ensure(ours.iter().zip(theirs).all(|pair| sum(pair) <= u32::MAX.into()), COUNTER_OVERFLOW)
    }

    pub(super) fn merge_from(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let total = self.total_after(other.total)?;
        self.check_sums_hold(other, total, identity)?;
        (self.settings.unit, self.total) = (self.settings.unit.merged(other.settings.unit)?, total);
        self.grid.add_table(&mut self.lines, &other.lines, identity);

        self.refresh_top(|at_least| at_least);
        if self.top.is_kept() {
            // Keys in both lists go first. One that was evicted and then let in again would lose
            // our part of its `at_least`.
            for in_both in [true, false] {
                for member in other.top.members() {
                    if self.top.find(member.key(), member.tag).is_some() == in_both {
                        let estimate = self.estimate(member.key());
                        self.top.offer(member.key(), member.tag, estimate, member.at_least);
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes all that `other` counted from a Count Sketch, so that [`get_signed`](Self::get_signed)
    /// reads each key's change. The error then follows the size of the changes, not of the traffic.
    ///
    /// The settings must match as for a merge. The total becomes the difference of the two, or 0 if
    /// that is negative. The list keeps its members, with an `at_least` of 0. Other kinds are
    /// [`Unsupported`](ErrorKind::Unsupported).
    ///
    /// ```
    /// use flowtally::{Sketch, Tally, sketch::Kind};
    ///
    /// let settings = Sketch::builder().kind(Kind::CountSketch).epsilon(0.01).delta(0.01);
    /// let (mut today, mut yesterday) = (settings.build()?, settings.build()?);
    /// today.add(b"ant", 10)?;
    /// yesterday.add(b"ant", 70)?;
    /// today.subtract(&yesterday)?;
    /// assert_eq!(today.get_signed(b"ant")?, -60);
    /// # Ok::<(), flowtally::Error>(())
    /// ```
    pub fn subtract(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let is_signed = self.settings.kind == Kind::CountSketch;
        ensure(is_signed, Error::unsupported(c"only a Count Sketch can subtract"))?;
        // The totals say nothing of how large signed counters are.
        ensure(
            (0..self.grid.rows)
                .all(|row| self.magnitudes(row).0 + other.magnitudes(row).0 < 1 << 63),
            Error::new(ErrorKind::Overflow, c"the two sketches' counts together pass 2^63 - 1"),
        )?;
        let negated = |count| zigzag(-unzigzag(count));
        let total = self.total.saturating_sub(other.total);
        self.check_sums_hold(other, total, negated)?;
        (self.settings.unit, self.total) = (self.settings.unit.merged(other.settings.unit)?, total);
        self.grid.add_table(&mut self.lines, &other.lines, negated);
        self.refresh_top(|_| 0);
        Ok(())
    }

    /// Halves every count, rounding towards zero, so that old traffic fades.
    ///
    /// Unless the sketch can remove, pools whose counts have shrunk go back to more counters.
    pub fn halve(&mut self) {
        self.grid.halve_table(&mut self.lines);
        self.total /= 2;
        self.refresh_top(|at_least| at_least / 2);
    }

    /// Estimates the sum over all keys of their count here times their count in `other`: the size
    /// of a join, or with `self` as `other` the second moment. Count-Min's answer is never too low.
    ///
    /// The settings must match as for a merge, except for the unit. Conservative Update is
    /// [`Unsupported`](ErrorKind::Unsupported), as is a Count Sketch with a failed pool in
    /// every row.
    pub fn inner_product(&self, other: &Self) -> Result<f64> {
        self.settings.check_matches(&other.settings)?;
        let products = (0..self.grid.rows).filter_map(|row| self.grid.dot(row, [self, other]));
        match self.settings.kind {
            Kind::CountMin => Ok(products.fold(self.total as f64 * other.total as f64, f64::min)),
            Kind::Conservative => {
                Err(Error::unsupported(c"Conservative Update has no inner product"))
            }
            Kind::CountSketch => {
                let mut products: ArrayVec<f64, MAX_ROWS> = products.collect();
                ensure(!products.is_empty(), Error::unsupported(c"every row has a failed pool"))?;
                products.sort_unstable_by(f64::total_cmp);
                Ok(products[(products.len() - 1) / 2].midpoint(products[products.len() / 2]))
            }
        }
    }

    /// Estimates every member of the list again, after the table changed as a whole.
    fn refresh_top(&mut self, new_at_least: impl Fn(u64) -> u64) {
        for number in 0..self.top.members().len() {
            let member = &self.top.members()[number];
            self.top.revise(number, self.estimate(member.key()), new_at_least(member.at_least));
        }
    }
}

impl Grid {
    pub(super) fn unpack(&self, lines: &[Line], pool: &Spot) -> Option<Unpacked> {
        self.scheme.unpack(&lines[pool.line()], pool.pool())
    }

    /// Brings two pools to one level, so that their counters can be paired.
    fn align(&self, a: &mut Unpacked, b: &mut Unpacked) {
        let coarser = a.level.max(b.level);
        for counts in [a, b].into_iter().filter(|_| coarser > 0) {
            match self.fold {
                Fold::Max => self.scheme.spread(counts),
                _ => self.scheme.coarsen(counts, coarser, self.fold),
            }
        }
    }

    /// Adds `term` of each of their counters to ours.
    fn add_table(&self, ours: &mut [Line], theirs: &[Line], term: impl Fn(u64) -> u64) {
        for pool in self.pools(0..self.rows) {
            let mut terms = self.unpack(theirs, &pool);
            if let Some(terms) = &mut terms {
                terms.values.iter_mut().for_each(|count| *count = term(*count));
            }
            match (self.unpack(ours, &pool), terms) {
                (Some(mut a), Some(mut b)) => {
                    self.align(&mut a, &mut b);
                    for (count, &more) in a.values.iter_mut().zip(&b.values) {
                        *count = self.fold.sum(*count, more);
                    }
                    self.store(ours, &pool, &mut a);
                }
                (Some(sound), None) | (None, Some(sound)) => self.give_up(ours, &pool, &sound),
                (None, None) => {}
            }
        }
        for line in (0..self.rows).flat_map(|row| self.spill_area(row)) {
            for (count, more) in ours[line].iter_mut().zip(theirs[line]) {
                *count = self.fold.sum(*count, term(more));
            }
        }
    }

    /// Counter by counter: shifting a whole word would leak bits between neighbours.
    fn halve_table(&self, lines: &mut [Line]) {
        for pool in self.pools(0..self.rows) {
            if let Some(mut counts) = self.unpack(lines, &pool) {
                if self.fold == Fold::Max {
                    self.scheme.spread(&mut counts);
                }
                counts.values.iter_mut().for_each(|count| *count = self.fold.half(*count));
                self.store(lines, &pool, &mut counts);
            }
        }
        for line in (0..self.rows).flat_map(|row| self.spill_area(row)) {
            lines[line] = lines[line].map(|count| self.fold.half(count));
        }
    }

    /// One row's dot product. A Count Sketch's row has none if one of its pools has failed.
    fn dot(&self, row: usize, sketches: [&Sketch; 2]) -> Option<f64> {
        let is_signed = self.fold == Fold::SignedSum;
        let number = |count: u64| if is_signed { unzigzag(count) as f64 } else { count as f64 };
        let mut sum = 0.0;
        for pool in self.pools(row..row + 1) {
            if let [Some(mut a), Some(mut b)] =
                sketches.map(|sketch| self.unpack(&sketch.lines, &pool))
            {
                self.align(&mut a, &mut b);
                sum += a
                    .values
                    .iter()
                    .zip(&b.values)
                    .map(|(&a, &b)| number(a) * number(b))
                    .sum::<f64>();
            } else if is_signed {
                return None;
            } else {
                for slot in 0..self.scheme.slots() {
                    let spot = Spot::new(pool.line(), pool.pool(), slot);
                    let [a, b] = sketches.map(|Sketch { lines, total, .. }| {
                        with_fields!(self.scheme, |fields| self.read(fields, lines, &spot))
                            .unwrap_or(*total)
                    });
                    sum += number(a) * number(b);
                }
            }
        }
        Some(sum)
    }
}
