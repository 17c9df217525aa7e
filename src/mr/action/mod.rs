//! What an action means in one repository: which system it uses, and which commands to run there.

mod boundary;
mod library;
mod lookup;
mod memo;
pub mod name;
mod nested;
mod perl;
pub mod plain_git;
mod plan;
mod presence;
mod problem;
mod repo_context;
mod request;
pub mod script;
mod system;
pub mod tags;
mod target;
mod variant;

pub use boundary::own_folder;
pub use lookup::{Lookup, Planner};
pub use memo::Memo;
pub use nested::{Claimed, Nested};
pub use plan::{Course, Plan, Role, Step};
pub use presence::{Presence, checkout_variable};
pub use problem::Problem;
pub use repo_context::{Processes, RepoContext};
pub use request::{ASKING, Redo, Request};
pub use system::detector;
pub use target::Target;
