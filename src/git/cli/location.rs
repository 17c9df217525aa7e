//! Where a git command would work, asked with one process.

use super::{Git, GitError};
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::ffi::OsString;
use std::path::PathBuf;

pub struct GitLocation {
    /// The top of the work tree.
    pub top: PathBuf,
    pub git_dir: PathBuf,
    pub index: PathBuf,
    /// The folder that git runs in, from the top. It ends in a slash unless it is the top.
    pub prefix: BString,
    /// The commit that is checked out, or `None` before the first one.
    pub head: Option<BString>,
}

const QUESTIONS: [&[&str]; 4] =
    [&["--show-toplevel"], &["--absolute-git-dir"], &["--git-path", "index"], &["--show-prefix"]];

impl Git {
    /// Where git works when it is given its own `options`, such as `-C`. It fails without a work tree.
    pub fn location(&self, options: &[OsString]) -> Result<GitLocation, GitError> {
        let ask = |questions: &[&str]| {
            let call = self.call_with(options, "rev-parse");
            // git before 2.31 lacks the second option, and would print it if the first came later.
            call.args(["rev-parse", "--revs-only", "--path-format=absolute"]).args(questions).line()
        };
        let answer = ask(&[&QUESTIONS.concat()[..], &["HEAD"]].concat())?;
        let mut lines = Vec::from_iter(answer.split_str("\n").map(BString::from));
        // If HEAD is unborn, the last line is the prefix.
        let head = lines.pop_if(|last| !last.is_empty() && !last.ends_with(b"/"));
        let [top, git_dir, index, prefix] = match <[BString; 4]>::try_from(lines) {
            Ok(answers) => answers,
            // A path has a line break in it.
            Err(_) => {
                let [top, git_dir, index, prefix] = QUESTIONS.map(ask);
                [top?, git_dir?, index?, prefix?]
            }
        };
        let [top, git_dir] = [top, git_dir].map(|it| PathBuf::from(path::from_bytes(&it)));
        let index = top.join(path::from_bytes(&prefix)).join(path::from_bytes(&index));
        Ok(GitLocation { top, git_dir, index, prefix, head })
    }
}
