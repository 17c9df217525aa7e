# fish completion for mr and vcsh. Each program lists its own candidates, or asks for paths.

function __myrepos_complete
    set -l words (commandline -opc | string replace -r '^~/' $HOME/)
    set -l current (commandline -ct | string trim --left --chars="'\"")
    set -l candidates (command $argv[1] --internal complete $words[2..] "$current" 2>/dev/null </dev/null)
    if test "$candidates" = '<paths>'
        __fish_complete_path "$current"
    else
        string join \n -- $candidates
    end
end

for program in mr vcsh
    complete --command $program --erase
    complete --command $program --no-files --arguments "(__myrepos_complete $program)"
end
