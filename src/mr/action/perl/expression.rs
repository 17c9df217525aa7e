//! The part of Perl that is understood.

use bstr::BString;
use regex::bytes::Regex;

pub enum PerlExpression {
    Any(Vec<Self>),
    All(Vec<Self>),
    Not(Box<Self>),
    Equal(Box<[Self; 2]>),
    Matches(Box<Self>, Regex),
    /// `-d`, `-e` or `-f`, by its letter.
    FileTest(u8, Box<Self>),
    Text(Vec<Piece>),
    Backticks(Vec<Piece>),
}

pub enum Piece {
    Literal(BString),
    Variable(String),
}
