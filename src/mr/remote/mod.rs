//! Reaching a remote: the questions that it asks, and the connections that are kept to it.

pub mod ask;
pub mod http;
pub mod prompts;
pub mod ssh;
