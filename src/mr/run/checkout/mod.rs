//! Makes a checkout whole or absent. Every attempt runs under a `Note`, and the next one clears away
//! what the last has left, if nobody has touched it since.

mod inner;
mod remains;

use crate::mr::action::{Lookup, Note, Problem};
use crate::os::process::{self, Exit};
use crate::os::{if_found, path};
use inner::Inner;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// How often the note is written to. If mr is killed, what was made before then is known to be its own.
const PULSE: Duration = Duration::from_millis(10);

/// Runs `check_out` on a clear site. If `into_existing`, the folder itself stays.
pub fn attempt(
    lookup: &Lookup,
    into_existing: bool,
    check_out: impl FnOnce() -> Result<Exit, Problem>,
) -> Result<Exit, Problem> {
    let (context, folder) = (lookup.context, &*lookup.target.real);
    let inner = Inner::of(lookup.site())?;
    let Some(file) = lock_note(lookup)? else {
        return check_out();
    };
    let forget = || if_found(fs::remove_file(Note::path(folder)));

    let earlier = Note::read(folder);
    if let Some(note) = &earlier {
        process::end_orphans(&format!("{}=1", Note::variable(folder)));
        remains::check_untouched(lookup, note, &inner)?;
    }
    if earlier.is_some() || lookup.site().is_hollow() {
        inner.set_aside()?;
        // A shell that is in the folder should still be in it afterwards.
        let stays = into_existing || context.env.start == folder;
        remains::clear(lookup, earlier.is_some(), stays)?;
    }
    if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        // What is there is someone else's, and must never be taken for remains.
        forget()?;
        return inner.put_back().and_then(|()| check_out());
    }

    file.set_len(0)?;
    file.write_all_at(Note::RUNNING, 0)?;
    file.write_all_at(&Note::text(file.metadata()?.modified()?), 0)?;
    let (ending, returning) = (file.try_clone()?, inner.clone());
    let hold = context.supervisor.hold();
    let interrupted = context.supervisor.cleanup(move || {
        let _ = (mark_ended(&ending), returning.put_back());
    });
    drop(hold);

    let exit = with_pulse(&file, check_out);
    let is_settled = matches!(exit, Ok(Exit::SUCCESS)) || !path::is_taken(folder);
    let mut returned = Ok(());
    interrupted.replace_with(|| {
        returned = inner.put_back();
        if is_settled { forget().map(drop) } else { mark_ended(&file) }
    })?;
    if !is_settled && earlier.is_some() && matches!(exit, Ok(Exit::Code(_))) {
        // It may have a last line that never worked, which the original let pass.
        context.console.warn(format_args!(
            "{} has failed again; correct its checkout, or remove {} to take it as it is",
            folder.display(),
            Note::path(folder).display()
        ));
    }
    returned.and(exit)
}

/// Nothing if no note can be kept there.
fn lock_note(lookup: &Lookup) -> Result<Option<File>, Problem> {
    let mut options = File::options();
    options.write(true).create(true).custom_flags(libc::O_NOFOLLOW);
    let Ok(file) = options.open(Note::path(&lookup.target.real)) else {
        return Ok(None);
    };
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(Problem::Unsafe("another mr is checking it out".into()))
        }
        // Some network file systems have no locks.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(Some(file)),
    }
}

fn with_pulse<T>(file: &File, work: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            while done.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
                // Not the first byte, which an interruption may just have set.
                let _ =
                    file.metadata().and_then(|it| file.write_all_at(b"\n", it.len().max(1) - 1));
            }
        });
        work()
    })
}

/// A file system's clock moves in steps. This waits for the next, so that all that the attempt made
/// is older than the note, and all that comes later is not.
fn mark_ended(file: &File) -> io::Result<()> {
    let stamp = || file.write_all_at(Note::ENDED, 0).and_then(|()| file.metadata()?.modified());
    let (first, began) = (stamp()?, Instant::now());
    while stamp()? == first && began.elapsed() < Duration::from_secs(3) {
        thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}
