//! Reaching a remote, for both programs: the questions that it is asked, and the connections that are kept to it.

pub mod ask;
pub mod http;
mod no_prompts;
pub mod ssh;

pub use no_prompts::NO_PROMPTS;
