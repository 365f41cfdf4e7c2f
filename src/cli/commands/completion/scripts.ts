// The scripts only ask `completion --suggest`, so a saved one stays right when perf-node is upgraded. The answer is
// a line with the kind, a line with the part of the word that precedes a file name, then "word TAB description" lines.

const BASH = `# perf-node completion for bash. In ~/.bashrc: source <(perf-node completion bash)
_perf_node() {
  local line=\${COMP_LINE:0:COMP_POINT} words reply entry
  # COMP_WORDS is also split at : and =, which event names and options hold.
  IFS=$' \\t\\n' read -d '' -a words <<<"$line"
  [[ $line == *[[:space:]] && $line != *'\\ ' ]] && words+=('')
  words=("\${words[@]//[\\"\\']/}")
  mapfile -t reply < <("\${1/#\\~/$HOME}" completion --suggest -- "\${words[@]:1}" 2>/dev/null)
  COMPREPLY=()
  case \${reply[0]-} in
    file) compopt -o default ;;
    folder) compopt -o dirnames ;;
    command)
      compopt -o default
      [[ $2 == */* ]] || mapfile -t COMPREPLY < <(compgen -c -- "$2")
      ;;
    words)
      local kept=\${words[-1]%"$2"}
      for entry in "\${reply[@]:2}"; do
        entry=\${entry%%$'\\t'*}
        COMPREPLY+=("\${entry#"$kept"}")
      done
      ;;
  esac
}
complete -F _perf_node perf-node
`;

const ZSH = `#compdef perf-node
# perf-node completion for zsh. In ~/.zshrc, after compinit: source <(perf-node completion zsh)
_perf-node() {
  local -a answer described
  local entry
  answer=("\${(@f)$(\${(Q)words[1]/#\\~/$HOME} completion --suggest -- "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" 2>/dev/null)}")
  [[ -n $answer[2] ]] && compset -p \${#answer[2]}
  case $answer[1] in
    file) _files ;;
    folder) _files -/ ;;
    command) _command_names -e ;;
    words)
      for entry in "\${(@)answer[3,-1]}"; do
        described+=("\${\${\${entry//:/\\\\:}%$'\\t'}/$'\\t'/:}")
      done
      _describe perf-node described
      ;;
  esac
}
if [[ $funcstack[1] == _perf-node ]]; then _perf-node "$@"; else compdef _perf-node perf-node; fi
`;

const FISH = `# perf-node completion for fish. Save as ~/.config/fish/completions/perf-node.fish
function __perf_node_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l program (string replace -r '^~' $HOME -- $words[1])
    set -l answer ($program completion --suggest -- $words[2..] "$current" 2>/dev/null)
    set -l name (string sub -s (math (string length -- "$answer[2]") + 1) -- "$current")
    switch "$answer[1]"
        case file
            printf '%s\\n' "$answer[2]"(__fish_complete_path "$name")
        case folder
            printf '%s\\n' "$answer[2]"(__fish_complete_directories "$name")
        case command
            complete -C "$name"
        case words
            printf '%s\\n' $answer[3..]
    end
end
complete -c perf-node -f -a '(__perf_node_complete)'
`;

export const SCRIPTS: ReadonlyMap<string, string> = new Map([
  ['bash', BASH],
  ['zsh', ZSH],
  ['fish', FISH],
]);
