//! Selections such as `work&!:dirty`. The binary operators bind equally, from left to right.

use crate::mr::error::{Error, Excerpt};
use crate::text::suggest::did_you_mean;
use bstr::{BString, ByteSlice};
use std::path::Path;

const DEPTH_LIMIT: usize = 64;

#[derive(Debug)]
pub enum Expression {
    Term(Term),
    Not(Box<Self>),
    Series(Box<Self>, Vec<(Operator, Self)>),
}

#[derive(Debug, PartialEq)]
pub enum Term {
    /// What a leading operator extends.
    Default,
    Tag(String),
    /// The end of a repository's path.
    Name(String),
    Folder(BString),
    State(Condition),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Dirty,
    Ahead,
    Behind,
    Stashed,
    Missing,
    Unpushed,
    Unsaved,
    Merged,
    Gone,
    Detached,
    Diverged,
}

const CONDITIONS: [(&str, Condition); 11] = [
    (":dirty", Condition::Dirty),
    (":ahead", Condition::Ahead),
    (":behind", Condition::Behind),
    (":stashed", Condition::Stashed),
    (":missing", Condition::Missing),
    (":unpushed", Condition::Unpushed),
    (":unsaved", Condition::Unsaved),
    (":merged", Condition::Merged),
    (":gone", Condition::Gone),
    (":detached", Condition::Detached),
    (":diverged", Condition::Diverged),
];

pub fn state_names() -> [&'static str; CONDITIONS.len()] {
    CONDITIONS.map(|(name, _)| name)
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    And,
    Or,
    Except,
}

/// What is wrong with a selection, and at which byte.
#[derive(Clone, Debug)]
pub struct Fault {
    problem: String,
    column: usize,
}

impl Fault {
    pub fn at(self, place: String, text: &[u8]) -> Error {
        Error::Syntax {
            place,
            problem: self.problem,
            excerpt: Excerpt { line: text.into(), column: self.column },
        }
    }
}

impl Expression {
    pub fn parse(text: &[u8], tags: &[String], repos: &[&Path]) -> Result<Self, Fault> {
        let mut parser = Parser { text, rest: text, tags, repos };
        let first = if parser.peek_operator().is_some() {
            Self::Term(Term::Default)
        } else {
            parser.operand(0)?
        };
        let whole = parser.series(first, 0)?;
        match parser.peek() {
            None => Ok(whole),
            Some(b')') => Err(parser.fault("this ')' closes nothing")),
            Some(_) => Err(parser.fault("expected '&', '|' or '\\' here")),
        }
    }

    pub fn folders(&self) -> Vec<&[u8]> {
        match self {
            Self::Term(Term::Folder(folder)) => vec![folder],
            Self::Term(_) => Vec::new(),
            Self::Not(inner) => inner.folders(),
            Self::Series(first, rest) => {
                let operands = std::iter::once(&**first).chain(rest.iter().map(|(_, it)| it));
                operands.flat_map(Self::folders).collect()
            }
        }
    }

    /// Asks `term_holds` only about the terms that matter, since a state is slow to read.
    pub fn holds<E>(
        &self,
        term_holds: &mut impl FnMut(&Term) -> Result<bool, E>,
    ) -> Result<bool, E> {
        match self {
            Self::Term(term) => term_holds(term),
            Self::Not(inner) => Ok(!inner.holds(term_holds)?),
            Self::Series(first, rest) => {
                rest.iter().try_fold(first.holds(term_holds)?, |left, (operator, right)| {
                    Ok(match operator {
                        Operator::And => left && right.holds(term_holds)?,
                        Operator::Or => left || right.holds(term_holds)?,
                        Operator::Except => left && !right.holds(term_holds)?,
                    })
                })
            }
        }
    }
}

struct Parser<'a> {
    text: &'a [u8],
    rest: &'a [u8],
    tags: &'a [String],
    repos: &'a [&'a Path],
}

impl Parser<'_> {
    fn series(&mut self, first: Expression, depth: usize) -> Result<Expression, Fault> {
        let mut rest = Vec::new();
        while let Some(operator) = self.peek_operator() {
            self.rest = &self.rest[1..];
            rest.push((operator, self.operand(depth)?));
        }
        Ok(Expression::Series(first.into(), rest))
    }

    fn operand(&mut self, depth: usize) -> Result<Expression, Fault> {
        let opening = self.peek();
        if matches!(opening, Some(b'!' | b'(')) && depth == DEPTH_LIMIT {
            return Err(self.fault("over the limit of 64 levels of parentheses"));
        }
        match opening {
            Some(b'!') => {
                self.rest = &self.rest[1..];
                Ok(Expression::Not(self.operand(depth + 1)?.into()))
            }
            Some(b'(') => {
                self.rest = &self.rest[1..];
                let first = self.operand(depth + 1)?;
                let inner = self.series(first, depth + 1)?;
                self.rest =
                    self.rest.strip_prefix(b")").ok_or_else(|| self.fault("expected ')' here"))?;
                Ok(inner)
            }
            Some(b'{') => {
                let (folder, rest) = self.rest[1..]
                    .split_once_str("}")
                    .ok_or_else(|| self.fault("this '{' is never closed"))?;
                self.rest = rest;
                Ok(Expression::Term(Term::Folder(folder.into())))
            }
            _ => self.word().map(Expression::Term),
        }
    }

    fn word(&mut self) -> Result<Term, Fault> {
        let (word, rest) =
            self.rest.split_at(self.rest.find_byteset("&|\\!(){} \t\n").unwrap_or(self.rest.len()));
        let word = word.to_str_lossy();
        let unknown = |kind: &str, names: Vec<&str>| {
            let advice = did_you_mean(&word, &names)
                .unwrap_or_else(|| format!("there are {}", names.join(", ")));
            self.fault(&format!("no such {kind} as '{word}'; {advice}"))
        };
        let term = match CONDITIONS.iter().find(|(name, _)| *name == word) {
            Some((_, condition)) => Term::State(*condition),
            None if word.is_empty() => {
                return Err(self.fault("expected a tag, a {folder} or a :state here"));
            }
            None if word.starts_with(':') => return Err(unknown("state", state_names().into())),
            None if self.tags.iter().any(|tag| *tag == word) => Term::Tag(word.into()),
            None if self.repos.iter().any(|repo| repo.ends_with(&*word)) => Term::Name(word.into()),
            None if did_you_mean(&word, self.tags).is_none()
                && let Some(advice) = did_you_mean(
                    &word,
                    self.repos.iter().filter_map(|it| it.file_name()?.to_str()),
                ) =>
            {
                return Err(self.fault(&format!("no such tag or repository as '{word}'; {advice}")));
            }
            None => return Err(unknown("tag", self.tags.iter().map(String::as_str).collect())),
        };
        self.rest = rest;
        Ok(term)
    }

    fn peek(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.first().copied()
    }

    fn peek_operator(&mut self) -> Option<Operator> {
        match self.peek()? {
            b'&' => Some(Operator::And),
            b'|' => Some(Operator::Or),
            b'\\' => Some(Operator::Except),
            _ => None,
        }
    }

    fn fault(&self, problem: &str) -> Fault {
        Fault { problem: problem.into(), column: self.text.len() - self.rest.len() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    /// Sets over sixteen repositories, one for each combination of four terms.
    const SETS: [(&str, u16); 4] =
        [("a", 0xaaaa), ("b-2", 0xcccc), (":dirty", 0xf0f0), ("{x &y}", 0xff00)];
    const DEFAULT: u16 = 0x5a3c;

    fn parse(text: &str) -> Result<Expression, Fault> {
        Expression::parse(text.as_bytes(), &["a".into(), "b-2".into()], &[])
    }

    fn members(expression: &Expression) -> u16 {
        let set = |term: &Term| match term {
            Term::Default => DEFAULT,
            Term::Tag(name) => SETS[usize::from(name != "a")].1,
            Term::State(_) => SETS[2].1,
            Term::Folder(_) | Term::Name(_) => SETS[3].1,
        };
        let has =
            |bit: &u16| expression.holds(&mut |term| Ok::<_, ()>(set(term) & bit != 0)).unwrap();
        (0..16).map(|index| 1 << index).filter(has).sum()
    }

    type Model = (String, u16);

    fn extend(start: Model, operations: Vec<(&str, Model)>) -> Model {
        operations.into_iter().fold(start, |(text, left), (operator, (more, right))| {
            let set = match operator.trim() {
                "&" => left & right,
                "|" => left | right,
                _ => left & !right,
            };
            (format!("{text}{operator}{more}"), set)
        })
    }

    fn operations(
        operand: impl Strategy<Value = Model>,
    ) -> impl Strategy<Value = Vec<(&'static str, Model)>> {
        vec((select(&["&", "|", "\\", " & ", " |", "\\ "][..]), operand), 1..4)
    }

    fn operand() -> impl Strategy<Value = Model> {
        select(&SETS[..]).prop_map(|(text, set)| (text.into(), set)).prop_recursive(
            4,
            24,
            4,
            |inner| {
                let group = (inner.clone(), operations(inner.clone()))
                    .prop_map(|(first, rest)| extend(first, rest));
                prop_oneof![
                    inner.prop_map(|(text, set): Model| (format!("! {text}"), !set)),
                    group.prop_map(|(text, set)| (format!("({text} )"), set)),
                ]
            },
        )
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_selection_picks_what_a_model_of_sets_does(first in proptest::option::of(operand()), rest in operations(operand())) {
            let (text, set) = extend(first.unwrap_or((String::new(), DEFAULT)), rest);
            prop_assert_eq!(members(&parse(&text).unwrap()), set, "{}", text);
        }

        #[test]
        fn a_fault_lies_inside_the_text(text in "[ab&|\\\\!(){}: é]{0,12}") {
            prop_assert!(parse(&text).err().is_none_or(|fault| fault.column <= text.len()));
        }
    }

    #[test]
    fn faults_are_pointed_at() {
        let column = |text: &str| parse(text).unwrap_err().column;
        assert_eq!(["a&", "(a", "a a", "a|wrok", "a)", ""].map(column), [2, 2, 2, 2, 1, 0]);
        assert!(parse(&format!("{}a{}", "(".repeat(64), ")".repeat(64))).is_ok());
        assert_eq!(column(&"(".repeat(100_000)), 64);
    }
}
