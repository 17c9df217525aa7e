fn main() -> std::process::ExitCode {
    myrepos::vcsh()
}
