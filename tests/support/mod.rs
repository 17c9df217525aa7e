//! A temporary HOME with real git and our two programs, for the property tests.

use proptest::test_runner::{Config, RngSeed};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{Command, Output};

pub struct Sandbox {
    pub root: PathBuf,
    pub home: PathBuf,
    _folder: tempfile::TempDir,
}

impl Sandbox {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        for name in ["home", "bin"] {
            fs::create_dir(root.join(name)).unwrap();
        }
        symlink(env!("CARGO_BIN_EXE_mr"), root.join("bin/mr")).unwrap();
        symlink(env!("CARGO_BIN_EXE_vcsh"), root.join("bin/vcsh")).unwrap();
        let settings = "[user]\nname = T\nemail = t@example.org\n[init]\ndefaultBranch = main\n[gc]\nauto = 0\n[maintenance]\nauto = false\n";
        fs::write(root.join("home/.gitconfig"), settings).unwrap();
        Self { home: root.join("home"), root, _folder: folder }
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let path = format!("{}/bin:{}", self.root.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.current_dir(&self.home).env_clear();
        command
            .env("HOME", &self.home)
            .env("T", &self.root)
            .env("PATH", path)
            .env("GIT_CONFIG_NOSYSTEM", "1");
        command
    }

    pub fn try_shell(&self, script: &str) -> Output {
        self.command("sh").args(["-ec", script]).output().unwrap()
    }

    /// Runs `script`, which must succeed.
    pub fn shell(&self, script: &str) {
        let output = self.try_shell(script);
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
    }
}

/// The same `cases` inputs on every run, unless `PROPTEST_CASES` and `PROPTEST_RNG_SEED` say otherwise.
pub fn seeded(cases: u32) -> Config {
    let usual = Config::default();
    Config {
        cases: if std::env::var_os("PROPTEST_CASES").is_some() { usual.cases } else { cases },
        rng_seed: if usual.rng_seed == RngSeed::Random {
            RngSeed::Fixed(1)
        } else {
            usual.rng_seed
        },
        failure_persistence: None,
        max_shrink_iters: 60,
        ..usual
    }
}
