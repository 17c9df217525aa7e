//! Standard output, standard error and the progress line.

mod progress;
mod progress_line;
mod screen;

pub use progress_line::ProgressLine;
pub use screen::Console;
