//! Picks the code for a system.

use super::checkout::PinnedCheckout;
use super::tool::Tool;
use super::{bzr::Bzr, git::GitPin, hg::Hg, svn::Svn};
use crate::mr::manifest::entry::System;

pub fn open<'a>(tool: Tool<'a>) -> Box<dyn PinnedCheckout + 'a> {
    match tool.system {
        System::Git => Box::new(GitPin::new(tool)),
        System::Hg => Box::new(Hg(tool)),
        System::Svn => Box::new(Svn(tool)),
        System::Bzr => Box::new(Bzr(tool)),
    }
}
