" The server's semantic tokens refine this by telling the kinds of name apart.
if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_,',192-255
syntax match stoklaimOperator /[-+*/%=<>!?&|@^:≜∥‖→←¬∧∨⇒≤≥≠]/
syntax match stoklaimNumber /\<\d\+\%(\.\d\+\)\=\%([eE][+-]\=\d\+\)\=/
syntax match stoklaimString /"\%([^"\\]\|\\.\)*"\=/
syntax match stoklaimQuoted /\<'[^']*'\+/
syntax keyword stoklaimConstant true false tt ff nil deadlock finished any tau self _
syntax keyword stoklaimKeyword if then else for in as except not and or
syntax match stoklaimKeyword /\<\%(sum\|par\|forall\|exists\|find\)\ze\s\+\k\+\s\+in\>\|\<step\ze\s\+[[:alnum:](]/
syntax match stoklaimKeyword /\<with\ze\s\+\k\+\s*=\|\<\%(sum\|forall\|exists\)\ze\s\+\%([<⟨][^;{}<>]*[>⟩]@\|(!\|\k\+\s*[({@]\)/
syntax match stoklaimKeyword /\%(\[\s\=\)\@2<=\%(after\ze\s*{\|\%(min\|max\)\ze\s\+\%(\k\|[!¬<⟨]\)\)/
syntax match stoklaimDeclaration /\%(^\|;\)\@1<=\s*\zs\%(shared\s\+rate\|import\|calculus\|const\|rate\|value\|locality\|channel\|net\|system\)\>/
syntax match stoklaimDeclaration /\%(^\|;\)\@1<=\s*\zs\%(process\|formula\|assert\|sweep\)\>/ nextgroup=stoklaimName skipwhite
syntax match stoklaimName /'[^']*'\+\|\k\+/ contained
syntax match stoklaimKeyword /\<\%(out\|read\|eval\|newloc\|busy\)\ze(/
syntax match stoklaimKeyword /\<\%(flush\|kill\)\ze\%((\%([^()]\|([^()]*)\)*)\)\=\s*@/
syntax match stoklaimKeyword /\<when\ze\s\+\%(\%(in\|then\|else\|for\|and\|or\|when\)\>\|[<!]=\|<\s\)\@!\%(\k\|[(!¬<⟨]\)/
syntax match stoklaimFunction /\<\%(min\|max\|abs\|floor\|ceil\|pow\|sqrt\|exp\|log\|count\|erlang\)\ze\s*(\|\<throughput\ze\s*{/
syntax match stoklaimSort /\%([^:]:\s*\)\@8<=\%(number\|bool\|symbol\|locality\|process\)\>/

" These letters are operators only in their places: a process may be called P or X.
syntax match stoklaimLogic /\<[PS]\ze\s*\%(=?\|\%([<>]=\=\|[≤≥]\)[^][]*\[\)\|\<R\ze{\|[◇□]/
syntax match stoklaimLogic /\%(\[\s*\)\@8<=\%(S\ze\s*]\|I\ze\s*=\|C\ze\s*[<≤]\)/
syntax match stoklaimLogic /\%([[}]\s*\)\@8<=[FGX]\>\%(\s*\%([]@,|+;]\|([^()]*)\s*@\)\)\@!/
syntax match stoklaimLogic /\%([^ =|+.,(:] \)\@8<=U\>\%(\s*[@,;)|+]\)\@!/

syntax keyword stoklaimTodo TODO FIXME contained
syntax match stoklaimComment +//.*+ contains=stoklaimTodo,@Spell
syntax region stoklaimComment start=+/\*+ end=+\*/+ contains=stoklaimTodo,@Spell
syntax sync ccomment stoklaimComment

highlight default link stoklaimComment Comment
highlight default link stoklaimConstant Constant
highlight default link stoklaimDeclaration Keyword
highlight default link stoklaimFunction Function
highlight default link stoklaimKeyword Keyword
highlight default link stoklaimLogic Special
highlight default link stoklaimName Function
highlight default link stoklaimNumber Number
highlight default link stoklaimOperator Operator
highlight default link stoklaimQuoted stoklaimName
highlight default link stoklaimSort Type
highlight default link stoklaimString String
highlight default link stoklaimTodo Todo

let b:current_syntax = 'stoklaim'
