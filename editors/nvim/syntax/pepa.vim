if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_,',192-255
syntax match pepaOperator /[-+*/=<>|#&!:]/
syntax match pepaNumber /\<\d\+\%(\.\d*\)\=\%([eE][+-]\=\d\+\)\=/
syntax match pepaProcess /\<\u\k*\|"[^"]*"\|\<'[^']*'\+/
syntax match pepaAction /\%(\%(min\|max\)\@3<!(\s*\)\@8<=\%(\l\k*\|'[^']*'\+\)\ze\s*,/
" A `<` opens a set of actions, unless it compares two numbers in a rate.
syntax region pepaSet matchgroup=pepaOperator start=+{\|<\ze\s*\%(\k*\s*\%($\|[,>]\|/[/*]\)\|[*']\)+ end=/[>};]/ contains=pepaComment,pepaQuoted
syntax match pepaQuoted /\<'[^']*'\+/ contained
syntax match pepaKeyword /\<\%(if\|then\|else\)\>\%(\s*\%(:\==\|[,;)>]\)\)\@!/
syntax match pepaBuiltin /\<\%(min\|max\)\ze\s*(/
syntax keyword pepaConstant infty tau Stop _
syntax match pepaConstant /\<T\ze\s*)/
syntax match pepaComment +\%(//\|%\).*+ contains=@Spell
syntax region pepaComment start=+/\*+ end=+\*/+ contains=@Spell
syntax sync ccomment pepaComment

highlight default link pepaAction Special
highlight default link pepaBuiltin Function
highlight default link pepaComment Comment
highlight default link pepaConstant Constant
highlight default link pepaKeyword Keyword
highlight default link pepaNumber Number
highlight default link pepaOperator Operator
highlight default link pepaProcess Function
highlight default link pepaQuoted pepaAction
highlight default link pepaSet pepaAction

let b:current_syntax = 'pepa'
