//! Every command of mr's, in the order of `mr help`. Dispatch, help, abbreviations and completion
//! all follow from here.

use super::command::Needs::{AnyConfig, Config, ConfigToEdit, Nothing, OwnConfig};
use super::command::{CommandSpec, Own, Table};
use super::{
    bootstrap, clone, config, discover, freeze, help, import, offline, overview, register, remove,
    restore, sync, tags, unregister, where_, worktree,
};
use crate::mr::generation::Generation::{First, Original, Second};
use crate::text::help::Topic;

#[rustfmt::skip]
pub const TABLE: Table = Table(&[
    CommandSpec::action(Original, Topic::new("checkout", "", "Check out what is missing (also: co)",
        "Runs each missing repository's `checkout` in its parent folder, and then its `fixups`.")),
    CommandSpec::action(Original, Topic::new("update", "", "Pull, and check out what is missing",
        "Runs `fixups` afterwards, and follows any chained config that it has brought in.")),
    CommandSpec::own(Second, Own::new::<sync::Sync>(Config).needing_recent_git(),
        Topic::new("sync", "", "Bring up to date all that safely can be",
        sync::DETAILS)),
    CommandSpec::action(Original, Topic::new("status", "", "Show changes, unpushed commits and stashes",
        "`mr -m status` leaves out the repositories that have nothing to say.")),
    CommandSpec::own(First, Own::new::<overview::Overview>(Config).needing_recent_git(),
        Topic::new("overview", "", "Show each repository's state in one row",
        "Never uses the network. -m hides the tidy rows, and --json prints the numbers.")),
    CommandSpec::action(Original, Topic::new("commit", "[-m MESSAGE]", "Commit, and push every branch (also: ci)",
        "Use `record` to commit without pushing.")),
    CommandSpec::action(Original, Topic::new("record", "[-m MESSAGE]", "Commit without pushing",
        "Centralised systems are skipped.")),
    CommandSpec::action(Original, Topic::new("fetch", "", "Download without changing the work tree",
        "For git: every remote, with tags, pruning.")),
    CommandSpec::action(Original, Topic::new("push", "", "Upload local commits",
        "Does nothing for centralised systems.")),
    CommandSpec::action(Original, Topic::new("diff", "", "Show uncommitted changes",
        "Parameters are passed on, as in `mr diff --stat`.")),
    CommandSpec::action(Original, Topic::new("log", "", "Show the history",
        "Parameters are passed on, as in `mr log -1`.")),
    CommandSpec::action(Original, Topic::new("grep", "PATTERN", "Search the files",
        "Finding nothing is not a failure, so `mr -m grep` shows only hits.")),
    CommandSpec::action(Original, Topic::new("clean", "[-f]", "List untracked and ignored files; -f removes them",
        "-f must be the first parameter.")),
    CommandSpec::action(Original, Topic::new("run", "COMMAND [PARAMETER...]", "Run any command",
        "For a pipeline, use `mr run sh -c '...'`.")),
    CommandSpec::action(Original, Topic::new("list", "", "List the repositories (also: ls)",
        "`mr --json list` is the form for scripts.")),
    CommandSpec::own(First, Own::new::<tags::Tags>(Config).giving_way(tags::is_an_action),
        Topic::new("tags", "", "List the tags, with their repositories",
        "Select by tag with -S.")),
    CommandSpec::own(Second, Own::new::<clone::CloneInto>(ConfigToEdit),
        Topic::new("clone", "", "Check a repository out and register it",
        "Nothing is registered if the clone fails. A URL is taken for git's unless it shows otherwise.")),
    CommandSpec::own(Original, Own::new::<register::Register>(ConfigToEdit).without_json().never_giving_way(),
        Topic::new("register", "", "Add a repository to the config",
        "Writes a `checkout` for it to the -c file, or the nearest .mrconfig, or ~/.mrconfig.")),
    CommandSpec::own(First, Own::new::<discover::Discover>(ConfigToEdit),
        Topic::new("discover", "", "Find repositories that no config names",
        "Looks in FOLDER, or at the owner that URL names on GitHub, GitLab or Gitea. --register adds them in one write.")),
    CommandSpec::own(Second, Own::new::<unregister::Unregister>(Config),
        Topic::new("unregister", "", "Take repositories out of the config",
        "Their folders stay, and so does every other line.")),
    CommandSpec::own(Second, Own::new::<remove::Remove>(Config).needing_recent_git(),
        Topic::new("remove", "", "Delete checkouts that a clone would bring back",
        "Asks the remotes, and refuses if anything would be lost. Ignored files go only with --ignored.")),
    CommandSpec::own(Second, Own::new::<worktree::Worktree>(Config).needing_recent_git(),
        Topic::new("worktree", "", "Work on one task in many repositories, beside them",
        "add makes a linked work tree of each in FOLDER, all on one branch. remove refuses if anything would be lost.")),
    CommandSpec::own(First, Own::new::<import::Import>(Config).without_json(),
        Topic::new("import", "", "Print a config made from muld, vcstool or mani files",
        "SOURCE is a muld folder, a .repos or .rosinstall file, or a mani.yaml. Read the result before you use it.")),
    CommandSpec::own(Second, Own::new::<freeze::Freeze>(Config).needing_recent_git(),
        Topic::new("freeze", "", "Print the exact version of each repository",
        "The file is vcstool's, and `mr restore` reads it. Never uses the network.")),
    CommandSpec::own(Second, Own::new::<restore::Restore>(AnyConfig).needing_recent_git(),
        Topic::new("restore", "", "Check out the versions that a file lists",
        "FILE is from `mr freeze` or vcstool, or - for standard input. Leaves a repository alone if work would be lost.")),
    CommandSpec::own(Original, Own::new::<bootstrap::Bootstrap>(OwnConfig).never_giving_way(),
        Topic::new("bootstrap", "", "Fetch a config and check out what it lists",
        "SOURCE is a file, a URL, ssh://[USER@]HOST:FILE or - for standard input. It is untrusted without -t.")),
    CommandSpec::own(Original, Own::new::<config::Configure>(OwnConfig).without_json().never_giving_way(),
        Topic::new("config", "", "Print, set or remove settings",
        "NAME prints, NAME=VALUE sets and NAME= removes. With no SECTION, it is the repository you are in, or with -r all below.")),
    CommandSpec::own(First, Own::new::<where_::Where>(AnyConfig),
        Topic::new("where", "", "List the config files, and whether each is trusted",
        "Works when one is refused or broken.")),
    CommandSpec::own(Original, Own::new::<offline::Offline>(Config).without_json(),
        Topic::new("offline", "", "Start to remember the commands that fail",
        "They are kept in ~/.mrlog, a shell script.")),
    CommandSpec::own(Original, Own::new::<offline::Remember>(Config).without_json().passing_options_on(),
        Topic::new("remember", "", "Keep an action for `online` to run",
        "This also goes offline.")),
    CommandSpec::own(Original, Own::new::<offline::Online>(Config).without_json(),
        Topic::new("online", "", "Run what was remembered",
        "Whatever fails stays in ~/.mrlog, and mr stays offline.")),
    CommandSpec::own(First, Own::new::<help::Help>(Nothing),
        Topic::new("help", "", "Show this help, or a command's",
        "The manuals are mr(1) and mrconfig(5).")),
]);

#[cfg(test)]
mod tests {
    use super::TABLE;
    use crate::mr::{cli, config::Loader, context::Context, generation};
    use crate::os::environment::Environment;
    use crate::text::help::man_page_tags;

    #[test]
    fn the_man_page_has_exactly_these_commands() {
        let usages = TABLE.0.iter().flat_map(|command| command.usage(""));
        assert_eq!(
            man_page_tags(include_str!("../../../man/mr.1"), "COMMANDS"),
            Vec::from_iter(usages.map(|usage| usage.trim().to_owned()))
        );
    }

    #[test]
    fn every_released_prefix_keeps_its_meaning() {
        let released = "
            b[ootstrap] ch[eckout] cl[ean] com[mit] con[fig] d[iff] dis[cover] f[etch] g[rep] h[elp]
            i[mport] li[st] lo[g] of[fline] on[line] ov[erview] p[ush] rec[ord] reg[ister] rem[ember]
            ru[n] s[tatus] t[ags] u[pdate] w[here]";
        let aliases = [("co", "checkout"), ("ci", "commit"), ("ls", "list")];
        let context = Context::new(Environment::read().unwrap(), cli::parse(Vec::new()).unwrap());
        let built_in = Loader::new(&context).unwrap().config;
        for (prefix, meaning) in generation::prefixes(released, &aliases) {
            let resolved = TABLE.vocabulary(&built_in).resolve(&prefix).ok();
            assert_eq!(resolved, meaning.as_deref(), "mr {prefix}");
        }
    }

    #[test]
    fn every_grammar_is_sound() {
        TABLE.0.iter().filter_map(|command| command.grammar()).for_each(|it| it.debug_assert());
    }
}
