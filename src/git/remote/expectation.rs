//! What a remote's refs must be for a fetch from it to change nothing.

use super::address::Address;
use super::protocol;
use super::refspec::Refspec;
use super::transport::Transport;
use crate::git::read::{Doubt, OrDoubt, Proof};
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use std::collections::{BTreeMap, HashMap};

/// Two that hash alike are met by the same replies.
#[derive(Hash)]
pub struct Expectation {
    pub transport: Transport,
    pub(super) hash: gix_hash::Kind,
    pub(super) fetched: Vec<Refspec>,
    /// The refspecs by which git would also prune.
    pub(super) pruned: Vec<Refspec>,
    /// The branch that is to be merged.
    pub(super) merged: Option<BString>,
    /// Our refs. A symbolic one has no object of its own.
    pub(super) local: BTreeMap<BString, Option<ObjectId>>,
}

impl Expectation {
    /// What to send to `git-upload-pack`.
    pub fn question(&self) -> Result<Vec<u8>, Doubt> {
        let question = protocol::question(self.fetched.iter().map(Refspec::prefix), self.hash);
        let mut question = question.or_doubt("a refspec is too long")?;
        if let Address::Ssh { .. } = self.transport.address {
            question.extend(protocol::FAREWELL);
        }
        Ok(question)
    }

    pub fn check(&self, reply: &[u8]) -> Proof {
        let reply = match self.transport.address {
            Address::Ssh { .. } => protocol::after_greeting(reply)?,
            Address::Web(_) => reply,
        };
        let theirs = protocol::listing(reply, self.hash)?;
        Doubt::unless(!theirs.is_empty(), "the remote lists no refs")?;
        let doubt =
            |name: &[u8], news: &str| Err(Doubt::new(format!("{:?} {news}", name.as_bstr())));

        let needed = self.fetched.iter().filter_map(Refspec::only_source);
        let mut needed = needed.chain(self.merged.as_deref().map(Vec::as_slice));
        if let Some(name) = needed.find(|name| !theirs.contains_key(name.as_bstr())) {
            return doubt(name, "is gone from the remote");
        }
        let mut sources = HashMap::new();
        for (name, id) in &theirs {
            for here in self.fetched.iter().filter_map(|refspec| refspec.destination_of(name)) {
                match self.local.get(&here) {
                    None => return doubt(name, "is new"),
                    Some(ours) if *ours != Some(*id) => return doubt(name, "has moved"),
                    Some(_) if *sources.entry(here).or_insert(name) != name => {
                        return doubt(name, "has the same destination as another");
                    }
                    Some(_) => {}
                }
            }
        }
        let is_stale = |(name, id): &(&BString, &Option<ObjectId>)| {
            id.is_some()
                && !sources.contains_key(*name)
                && self.pruned.iter().any(|refspec| refspec.writes_to(name))
        };
        self.local.iter().find(is_stale).map_or(Ok(()), |(name, _)| doubt(name, "is to be pruned"))
    }
}
