//! The answer to "would anything be lost?".

use super::{Deletable, Risk};
use std::fmt::Display;

#[derive(Debug, PartialEq)]
pub enum Verdict<T = Deletable> {
    Safe(T),
    AtRisk(Vec<Risk>),
    /// Something could not be read or asked. The text says what.
    Unknown(String),
}

impl<T> Verdict<T> {
    /// A known risk outweighs a doubt, and a doubt rules out `Safe`.
    pub(super) fn of(risks: Vec<Risk>, doubts: Vec<String>, safe: T) -> Self {
        match (&risks[..], &doubts[..]) {
            ([], []) => Self::Safe(safe),
            ([], _) => Self::Unknown(doubts.join("; ")),
            _ => Self::AtRisk(risks),
        }
    }

    /// For facts that could not be collected.
    pub fn unknown(reason: impl Display) -> Self {
        Self::Unknown(reason.to_string())
    }

    pub fn is_safe(&self) -> bool {
        matches!(self, Self::Safe(_))
    }

    /// The token, or else a sentence for each reason why there is none.
    pub fn into_result(self) -> Result<T, Vec<String>> {
        match self {
            Self::Safe(token) => Ok(token),
            Self::AtRisk(risks) => Err(risks.iter().map(Risk::to_string).collect()),
            Self::Unknown(reason) => Err(vec![reason]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_absence_of_risks_and_doubts_is_safe() {
        let verdict = |risks: &[Risk], doubts: &[&str]| {
            Verdict::of(risks.into(), doubts.iter().map(|it| it.to_string()).collect(), ())
        };
        assert!(verdict(&[], &[]).is_safe() && !verdict(&[], &["a"]).is_safe());
        assert_eq!(verdict(&[], &[]).into_result(), Ok(()));
        assert_eq!(verdict(&[], &["a", "b"]).into_result(), Err(vec!["a; b".into()]));
        assert_eq!(
            verdict(&[Risk::HoldsHome], &["a"]).into_result(),
            Err(vec!["it holds your home folder".into()])
        );
    }
}
