//! The warnings of an import. Each is given once, however many entries it is true of.

use crate::mr::context::Context;
use crate::mr::manifest::node::Node;
use crate::mr::report::counts::plural;
use crate::url;
use bstr::BString;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

/// Prints the warnings when it is dropped, and so also when the import ends in an error.
pub struct Warnings<'a> {
    context: &'a Context,
    by_message: RefCell<HashMap<BString, Occurrences>>,
}

struct Occurrences {
    /// How many other messages came before this one.
    rank: usize,
    first: String,
    places: HashSet<String>,
}

impl<'a> Warnings<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { context, by_message: RefCell::default() }
    }

    pub fn add(&self, node: &Node, message: &str) {
        let (mut all, place) = (self.by_message.borrow_mut(), node.place().to_string());
        let new = Occurrences { rank: all.len(), first: place.clone(), places: HashSet::new() };
        all.entry(url::redact(message.as_bytes())).or_insert(new).places.insert(place);
    }
}

impl Drop for Warnings<'_> {
    fn drop(&mut self) {
        let mut all = Vec::from_iter(self.by_message.take());
        all.sort_by_key(|(_, it)| it.rank);
        for (message, Occurrences { first, places, .. }) in all {
            let others = match places.len() - 1 {
                0 => String::new(),
                count => format!(" (and in {count} other {})", plural(count, "place", "places")),
            };
            self.context.console.warn(format_args!("{first}: {message}{others}"));
        }
    }
}
