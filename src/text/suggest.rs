//! Guessing what a mistyped name was meant to be.

/// "did you mean 'x'?" for the candidate nearest to `typed`, if any is near enough.
pub fn did_you_mean<S: AsRef<str>>(
    typed: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    let tolerance = (typed.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .map(|name| (strsim::osa_distance(typed, name.as_ref()), name.as_ref().to_owned()))
        .filter(|(distance, _)| *distance <= tolerance)
        .min()
        .map(|(_, name)| format!("did you mean '{name}'?"))
}

#[cfg(test)]
mod tests {
    use super::did_you_mean;

    #[test]
    fn swapped_letters_are_near_and_other_words_are_not() {
        let known = ["commit", "update"];
        assert_eq!(did_you_mean("udpate", known).unwrap(), "did you mean 'update'?");
        assert_eq!(did_you_mean("frobnicate", known), None);
    }
}
