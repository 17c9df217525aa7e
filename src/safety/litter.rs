//! Whether `mr clean -f` may delete something that a system lists as untracked or ignored.

use super::Deletable;
use std::path::{Path, PathBuf};

#[derive(Debug, PartialEq)]
pub enum Litter {
    /// It is, or is in, something that belongs to another repository.
    Spared,
    /// It holds something that is spared, so each of its entries must be judged.
    Mixed,
    Safe(Deletable),
}

/// `spared` are the places that belong to other repositories.
pub fn litter(place: &Path, spared: &[PathBuf]) -> Litter {
    if spared.iter().any(|outer| place.starts_with(outer)) {
        Litter::Spared
    } else if spared.iter().any(|inner| inner.starts_with(place)) {
        Litter::Mixed
    } else {
        Litter::Safe(Deletable::new(place))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_has_no_part_in_another_repository_goes() {
        let judge = |place: &str| litter(place.as_ref(), &["/r/a/b".into()]);
        assert_eq!(
            ["/r/a/b", "/r/a/b/c", "/r/a"].map(judge),
            [Litter::Spared, Litter::Spared, Litter::Mixed]
        );
        assert_eq!(judge("/r/a/bc"), Litter::Safe(Deletable::new("/r/a/bc".as_ref())));
    }
}
