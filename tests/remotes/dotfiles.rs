//! The scene's clone as one of vcsh's repositories, with the scripts that a user may have given vcsh.

use crate::scene::Scene;
use std::process::Output;

/// Every script leaves a trace in the work tree and on standard output, and then gives the origin a new
/// branch. It pauses first, so that a question which is wrongly asked ahead of it gets the old answer.
const HELPERS: &str = r#"
script() {
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/sh\necho "%s $VCSH_REPO_NAME" | tee -a "$VCSH_BASE/ran"; sleep 0.1\n' "$1" >"$1"
    echo "git --git-dir $T/origin.git branch -f scripted main 2>/dev/null" >>"$1"
    chmod +x "$1"
}
hook() { script "hooks-enabled/$1"; echo "exit ${2:-0}" >>"hooks-enabled/$1"; }
rm -rf .config; mkdir -p .config/vcsh; cd .config/vcsh
"#;

/// Each runs in vcsh's config folder. The clone is named `dots`, and comes after a quiet repository `a`.
pub const SCRIPTS: &[&str] = &[
    "hook a.post-pull; hook a.post-run",
    "hook a.pre-pull; hook a.pre-run",
    "hook dots.pre-pull; hook dots.pre-run",
    "hook dots.post-pull; hook dots.post-run",
    "hook dots.pre-pull 3; hook dots.pre-run 3",
    "hook pre-pull; hook pre-run",
    "hook post-pull; hook post-run",
    "hook pre-command",
    "hook post-command",
    "hook post-merge; hook pre-upgrade",
    "script config",
    "script config.d/a",
    "script config.d/dots",
    "script overlays-enabled/pull; script overlays-enabled/a.run",
    "echo VCSH_GITIGNORE=none >config",
    "echo VCSH_GITIGNORE=nonsense >config",
    "echo VCSH_HOOK_D=$PWD/moved >config; script moved/a.post-pull; script moved/a.post-run",
    "echo export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=fetch.prune GIT_CONFIG_VALUE_0=true >config",
];

/// Moves each copy's git dir to where vcsh keeps them. The link that is left lets a snapshot find it.
const CONVERT: &str = r#"
for copy in on off; do (
    cd $copy; mkdir .repo.d; cp -a "$T/quiet/.git" .repo.d/a.git
    mv .git .repo.d/dots.git; ln -s .repo.d/dots.git .git
    printf '[core]\nworktree = ../..\n[vcsh]\nvcsh = true\n' | tee -a .repo.d/*.git/config
) done
"#;

impl Scene {
    pub fn give_vcsh(&self, scripts: &str) {
        self.sandbox.shell(&format!("{HELPERS}\n{scripts}"));
    }

    /// Does as `copy`, but the copies are vcsh's, and only the clone gets the `settings`.
    pub fn copy_for_vcsh(&self, settings: &str) {
        self.copy("");
        let sections =
            |copy| format!("[{copy}/.repo.d/a.git]\n[{copy}/.repo.d/dots.git]\n{settings}\n");
        std::fs::write(self.sandbox.home.join(".mrconfig"), sections("on") + &sections("off"))
            .unwrap();
        self.sandbox.shell(CONVERT);
    }

    /// Runs `mr` or `vcsh` on the repositories of one copy. The origin starts without the scripts' branch.
    pub fn on_dotfiles(&self, copy: &str, program: &str, action: &str) -> Output {
        self.sandbox.shell(r#"rm -f "$T/origin.git/refs/heads/scripted""#);
        let (base, mut command) = (self.sandbox.home.join(copy), self.sandbox.command(program));
        command.args(["-v", action]).current_dir(&base);
        command.env("VCSH_REPO_D", base.join(".repo.d")).env("VCSH_BASE", base);
        self.run_in(copy, command)
    }
}
