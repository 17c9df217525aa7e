//! Choices read from a tape of random bytes, so that proptest can shrink whatever is built from them.

use proptest::prelude::*;

pub struct Dice(Vec<u8>);

/// A test describes its own input when it fails.
impl std::fmt::Debug for Dice {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("as above")
    }
}

/// When the tape runs out, every choice is the first.
pub fn dice(length: usize) -> impl Strategy<Value = Dice> {
    proptest::collection::vec(any::<u8>(), length).prop_map(Dice)
}

impl Dice {
    pub fn below(&mut self, count: usize) -> usize {
        usize::from(self.0.pop().unwrap_or(0)) * count / 256
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}
