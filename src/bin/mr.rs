fn main() -> std::process::ExitCode {
    myrepos::mr()
}
