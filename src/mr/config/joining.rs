//! How a line of config joins the setting that was there before it.

#[derive(Clone, Copy, PartialEq)]
pub enum Joining {
    Replace,
    Append,
    Prepend,
    /// How `lib` grows.
    Accumulate,
}

impl Joining {
    /// The setting that a line with this `name` defines, and how.
    pub fn of(name: &str) -> (&str, Self) {
        match name.rsplit_once('_') {
            Some((stem, "append")) => (stem, Self::Append),
            Some((stem, "prepend")) => (stem, Self::Prepend),
            _ if name == "lib" => (name, Self::Accumulate),
            _ => (name, Self::Replace),
        }
    }
}
