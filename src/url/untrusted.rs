//! The one check for a URL that comes from an untrusted config, a `.repos` file or a forge.

use super::{RemoteUrl, UrlForm};
use bstr::ByteSlice;

/// The schemes that the tools handle themselves. For any other, git would start a helper program.
const SCHEMES: &str = "bzr bzr+http bzr+https bzr+ssh file ftp ftps git git+ssh http https sftp ssh \
    ssh+git static-http svn svn+ssh";

impl RemoteUrl<'_> {
    /// Whether cloning from this URL can only fetch: it names no remote helper, and has nothing that ssh
    /// would take for an option.
    pub fn is_safe_from_strangers(self) -> bool {
        let has_known_form = match self.form {
            UrlForm::Path | UrlForm::Scp => true,
            UrlForm::Scheme(scheme) => {
                SCHEMES.split(' ').any(|known| scheme.eq_ignore_ascii_case(known.as_bytes()))
            }
            UrlForm::Helper => false,
        };
        let is_option = |part: &[u8]| matches!(part, [b'-' | b'%', ..] | [b'[', b'-' | b'%', ..]);
        let mut parts = [self.text, self.user.unwrap_or_default(), self.host].into_iter();
        has_known_form
            && !self.text.is_empty()
            && !parts.any(is_option)
            && !self.text.chars().any(char::is_control)
            && !has_shell_syntax(self.text)
    }
}

/// No shell is given untrusted text unquoted. Shell syntax is refused all the same, as the mark of a
/// file that is not what it claims to be.
pub fn has_shell_syntax(text: &[u8]) -> bool {
    text.contains_str("$(") || text.find_byteset("`;|&").is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_urls_are_safe() {
        let urls = "https://me@host:8/a-b.git git@host:-a/b ssh://[::1]:22/a me@[::1]:a lp:~me/a \
            svn+ssh://host/a%20b ../a.git /not/here";
        for url in urls.split(' ') {
            assert!(RemoteUrl::parse(url).is_safe_from_strangers(), "{url}");
        }
    }

    #[test]
    fn helpers_options_and_shell_syntax_are_not() {
        let urls = "toy://x/a ext::sh -oX:a -a ssh://-oX/a ssh://me@-oX/a ssh://-u@h/a \
            ssh://%2doX/a ssh://[-oX]/a h:a;b h:$(a) h:`a` h:a|b h:a&b h:a\u{1b} ";
        for url in urls.split(' ') {
            assert!(!RemoteUrl::parse(url).is_safe_from_strangers(), "{url}");
        }
    }
}
