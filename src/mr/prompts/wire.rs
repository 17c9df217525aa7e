//! What a job and the mr that has the terminal say to each other, over a socket in a private folder.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

pub const SOCKET: &str = "prompts";
/// Tells one job from another.
pub const ASKER: &str = "MR_ASKER";
/// The kind of a request to run an editor. Any other is ssh's kind of question.
pub const EDIT: &[u8] = b"edit";
const LONGEST_REQUEST: u64 = 4 << 20;

/// An answer, or why there is none.
pub type PromptReply = Result<Vec<u8>, Vec<u8>>;

/// Sends `fields`, which hold no NUL, to the socket beside `link`. The connection stays open until the
/// reply, so that the other side can tell when the job is gone.
pub fn request(link: &Path, fields: &[&[u8]]) -> io::Result<PromptReply> {
    let mut server = UnixStream::connect(link.with_file_name(SOCKET))?;
    server
        .write_all(&[&[fields.len().to_string().as_bytes()], fields, &[b""]].concat().join(&0))?;
    let mut reply = Vec::new();
    server.read_to_end(&mut reply)?;
    Ok(match reply.split_first() {
        Some((b'+', answer)) => Ok(answer.into()),
        other => Err(other.map(|(_, why)| why.into()).unwrap_or_default()),
    })
}

pub fn receive(job: &UnixStream) -> io::Result<Vec<Vec<u8>>> {
    let mut fields = BufReader::new(job.take(LONGEST_REQUEST)).split(0);
    let count = fields.next().transpose()?.and_then(|it| String::from_utf8(it).ok()?.parse().ok());
    fields.take(count.unwrap_or(0)).collect()
}

pub fn reply(mut job: &UnixStream, reply: PromptReply) -> io::Result<()> {
    job.write_all(
        &reply.map_or_else(|why| [b"-", &why[..]].concat(), |it| [b"+", &it[..]].concat()),
    )
}
