//! Which answers can be given again, and when.

use bstr::{BString, ByteSlice};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub enum PromptTopic {
    UserName,
    /// A password or a passphrase, for something that the question names.
    Secret,
    HostKey,
    /// What ssh asks when it has not understood the answer about a host key.
    HostKeyAgain,
    /// Any other question, such as one for a one-time code.
    Other,
}

impl PromptTopic {
    pub fn of(question: &[u8]) -> Self {
        let is_for_login = question.contains(&b'@')
            && question.trim_end().to_ascii_lowercase().ends_with(b"password:");
        match question {
            _ if question.starts_with(b"Username for") => Self::UserName,
            _ if question.starts_with(b"Password for")
                || question.starts_with(b"Enter passphrase for") =>
            {
                Self::Secret
            }
            _ if is_for_login
                && !question.contains_str("time")
                && !question.contains_str("ew password") =>
            {
                Self::Secret
            }
            _ if question.contains_str("fingerprint") && question.contains_str("(yes/no") => {
                Self::HostKey
            }
            _ if question.starts_with(b"Please type 'yes'") => Self::HostKeyAgain,
            _ => Self::Other,
        }
    }
}

/// ssh gives up after this many wrong answers, so the last is never followed by another question.
const TRIES: usize = 3;

/// How far a job has got with a user name or password for git that was typed for another job. git asks
/// only once, so a wrong one shows only as a failure of the command.
#[derive(Clone, Copy, PartialEq)]
enum Loan {
    InUse,
    Failed,
    /// The failure has been reported, and the job gets no more answers but its own.
    Ended,
}

#[derive(Default)]
pub struct Answers {
    proved: HashMap<BString, Vec<u8>>,
    /// The last answer, and how often it was asked for, by job and question.
    given: HashMap<(BString, BString), (Vec<u8>, usize)>,
    /// Each job's last question about a host key.
    host_keys: HashMap<BString, BString>,
    loans: HashMap<BString, Loan>,
}

impl Answers {
    /// An answer that has worked, unless `job` is asking again because it has not worked there.
    pub fn known(&mut self, job: &[u8], question: &[u8]) -> Option<Vec<u8>> {
        let topic = PromptTopic::of(question);
        let is_from_git = topic == PromptTopic::UserName || question.starts_with(b"Password for");
        let has_failed = match topic {
            _ if is_from_git => self.loans.get(job).is_some_and(|loan| *loan != Loan::InUse),
            // ssh asks again when an answer was wrong.
            PromptTopic::Secret => self.given.contains_key(&(job.into(), question.into())),
            _ => false,
        };
        let answer = self.proved.get(question.as_bstr()).filter(|_| !has_failed)?.clone();
        if is_from_git {
            self.loans.insert(job.into(), Loan::InUse);
        }
        self.note(job, question, &answer);
        Some(answer)
    }

    /// Whether another job is trying an answer to `question`.
    pub fn is_on_trial(&self, job: &[u8], question: &[u8]) -> bool {
        let is_elsewhere = |(other, asked): &(BString, BString)| other != job && asked == question;
        !self.proved.contains_key(question.as_bstr()) && self.given.keys().any(is_elsewhere)
    }

    pub fn note(&mut self, job: &[u8], question: &[u8], answer: &[u8]) {
        match PromptTopic::of(question) {
            PromptTopic::Other => {}
            topic @ (PromptTopic::HostKey | PromptTopic::HostKeyAgain) => {
                if topic == PromptTopic::HostKey {
                    self.host_keys.insert(job.into(), question.into());
                }
                // The earlier question holds the key's fingerprint, so the same answer is right for it.
                let asked = self.host_keys.get(job).filter(|_| answer.eq_ignore_ascii_case(b"yes"));
                self.proved.extend(asked.map(|it| (it.clone(), answer.into())));
            }
            PromptTopic::UserName | PromptTopic::Secret => {
                let (last, count) = self.given.entry((job.into(), question.into())).or_default();
                (*last, *count) = (answer.into(), *count + 1);
            }
        }
    }

    /// The command of `job` has ended, and shows that its answers `worked`, or does not.
    pub fn job_ended(&mut self, job: &[u8], worked: bool) {
        match self.loans.get_mut(job) {
            Some(Loan::InUse) if worked => _ = self.loans.remove(job),
            Some(loan @ Loan::InUse) => *loan = Loan::Failed,
            Some(loan) => *loan = Loan::Ended,
            None => {}
        }
        let own = Vec::from_iter(self.given.extract_if(|(asker, _), _| asker == job));
        // After a wrong passphrase ssh may get in another way, but such an answer goes to no server.
        let good = own
            .into_iter()
            .filter(|(_, (answer, count))| worked && *count < TRIES && !answer.is_empty());
        self.proved.extend(good.map(|((_, question), (answer, _))| (question, answer)));
    }

    /// Whether the last command of `job` failed with another job's answer. This is true only once.
    pub fn failed_on_borrowed(&mut self, job: &[u8]) -> bool {
        let failed = self.loans.get_mut(job).filter(|loan| **loan == Loan::Failed);
        failed.map(|loan| *loan = Loan::Ended).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_answer_that_has_worked_is_given_again() {
        let (mut answers, question) = (Answers::default(), b"me@box's password: ");
        answers.note(b"a", question, b"wrong");
        assert!(answers.is_on_trial(b"b", question) && answers.known(b"b", question).is_none());
        answers.job_ended(b"a", false);
        assert!(!answers.is_on_trial(b"b", question) && answers.known(b"b", question).is_none());
        answers.note(b"b", question, b"right");
        answers.note(b"b", b"Verification code: ", b"123");
        answers.job_ended(b"b", true);
        assert_eq!(answers.known(b"c", question).unwrap(), b"right");
        assert_eq!(
            [answers.known(b"c", question), answers.known(b"c", b"Verification code: ")],
            [None, None]
        );
    }
}
