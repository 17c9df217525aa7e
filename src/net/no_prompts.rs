//! Work that is done ahead of its turn must not ask the user anything.

/// With these variables, a git that has no terminal fails where it or its ssh would have asked the user.
pub const NO_PROMPTS: [(&str, &str); 4] = [
    ("GIT_TERMINAL_PROMPT", "0"),
    ("GIT_ASKPASS", ""),
    ("GCM_INTERACTIVE", "never"),
    ("SSH_ASKPASS_REQUIRE", "never"),
];
