//! The line above a repository's output.

use crate::mr::action::Target;
use crate::mr::context::Context;
use crate::os::path;
use bstr::ByteVec;

pub fn header(context: &Context, target: &Target, action: &str) -> Vec<u8> {
    let options = &context.options;
    let mut line = Vec::new();
    if !options.no_print_action {
        line.push_str(format!("mr {action}: "));
    }
    if !options.no_print_dir {
        line.push_str(path::bytes(&target.repo.path));
    }
    if let Some(subfolder) = target.subfolder.as_ref().filter(|_| !options.no_print_subdir) {
        line.push_str([b" (in subdir ", path::bytes(subfolder), b")"].concat());
    }
    line.push(b'\n');
    line
}
