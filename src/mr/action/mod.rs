//! What an action means in one repository: which system it uses, and which commands to run there.

mod boundary;
mod library;
mod lookup;
mod memo;
pub mod name;
mod perl;
pub mod plain_git;
mod plan;
mod presence;
mod problem;
mod request;
pub mod script;
mod site;
mod system;
pub mod tags;
mod target;

pub use boundary::{Nested, is_repository, own_folder};
pub use lookup::{Lookup, Planner};
pub use memo::Memo;
pub use plan::{Course, Plan, Role, Step};
pub use presence::{Note, Presence};
pub use problem::Problem;
pub use request::{ASKING, Redo, Request};
pub use site::{Processes, Site};
pub use system::signs;
pub use target::Target;
