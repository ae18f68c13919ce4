import java.io.*;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import org.antlr.v4.Tool;
import org.antlr.v4.runtime.*;
import org.antlr.v4.runtime.misc.ParseCancellationException;
import org.antlr.v4.runtime.tree.*;
import org.antlr.v4.tool.Grammar;
import org.antlr.v4.tool.ast.GrammarRootAST;

/**
 * Parses each input with ANTLR's interpreter. The arguments are the grammar's file and the start
 * rule; src/verify/oracles.rs describes the lines.
 */
public class AskAntlr {
    /**
     * For one input, and for all. A very ambiguous grammar takes ANTLR exponential time. The inputs
     * come shortest first, so once it is late the rest are not tried.
     */
    static final long PATIENCE_MS = 5_000, TOTAL_MS = 60_000;

    public static void main(String[] arguments) throws Exception {
        PrintStream answers = new PrintStream(new FileOutputStream(FileDescriptor.out), false, "UTF-8");
        System.setOut(System.err);
        Grammar grammar = load(Paths.get(arguments[0]));
        BufferedReader lines = new BufferedReader(new InputStreamReader(System.in));
        List<Integer> types = new ArrayList<>();
        for (String line = lines.readLine(); !line.isEmpty(); line = lines.readLine()) {
            types.add(type(line, grammar));
        }
        ParserInterpreter parser = interpreter(grammar);
        int start = grammar.getRule(arguments[1]).index;
        ExecutorService worker = Executors.newSingleThreadExecutor(task -> {
            Thread thread = new Thread(task);
            thread.setDaemon(true);
            return thread;
        });
        long deadline = System.currentTimeMillis() + TOTAL_MS;
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
            List<Token> tokens = new ArrayList<>();
            for (StringTokenizer numbers = new StringTokenizer(line); numbers.hasMoreTokens(); ) {
                tokens.add(new CommonToken(types.get(Integer.parseInt(numbers.nextToken())), ""));
            }
            String answer = "unknown";
            if (System.currentTimeMillis() < deadline) {
                try {
                    answer = worker.submit(() -> answer(parser, start, tokens)).get(PATIENCE_MS, TimeUnit.MILLISECONDS);
                } catch (TimeoutException late) {
                    deadline = 0;
                }
            }
            answers.println(answer);
        }
        answers.flush();
        
    }

    static Grammar load(Path file) {
        Tool tool = new Tool(new String[] {"-o", ".", "-Xexact-output-dir", "-Dlanguage=Java", "-lib", file.getParent().toString()});
        GrammarRootAST tree = tool.parseGrammar(file.toString());
        String vocabulary = tree.getOptionString("tokenVocab");
        Path lexer = file.resolveSibling(vocabulary + ".g4");
        if (vocabulary != null && Files.exists(lexer)) {
            // This writes the list of tokens that the parser's grammar reads.
            process(tool, tool.parseGrammar(lexer.toString()), lexer, true);
        }
        Grammar grammar = process(tool, tree, file, false);
        if (tool.getNumErrors() > 0) System.exit(1);
        return grammar;
    }

    static Grammar process(Tool tool, GrammarRootAST tree, Path file, boolean writes) {
        Grammar grammar = tool.createGrammar(tree);
        grammar.fileName = file.toString();
        tool.process(grammar, writes);
        return grammar;
    }

    static int type(String line, Grammar grammar) {
        String[] words = line.split(" ");
        StringBuilder text = new StringBuilder();
        for (int i = 1; i < words.length; i++) text.appendCodePoint(Integer.parseInt(words[i]));
        if (words[0].equals("name")) return grammar.getTokenType(text.toString());
        int found = Token.INVALID_TYPE;
        for (Map.Entry<String, Integer> literal : grammar.stringLiteralToTypeMap.entrySet()) {
            String own = org.antlr.v4.misc.CharSupport.getStringFromGrammarStringLiteral(literal.getKey());
            if (text.toString().equals(own)) return literal.getValue();
            if (text.toString().equalsIgnoreCase(own)) found = literal.getValue();
        }
        return found;
    }

    static ParserInterpreter interpreter(Grammar grammar) {
        ParserInterpreter stock = grammar.createParserInterpreter(stream(new ArrayList<>()));
        List<String> rules = Arrays.asList(stock.getRuleNames());
        ParserInterpreter parser = new ParserInterpreter("", stock.getVocabulary(), rules, stock.getATN(), null) {
            /** The interpreter passes every set through here, and a set may hold EOF. */
            @Override
            public Token matchWildcard() {
                boolean takesEnd = getATNState().transition(0).matches(Token.EOF, 1, getATN().maxTokenType);
                return takesEnd && _input.LA(1) == Token.EOF ? match(Token.EOF) : super.matchWildcard();
            }
        };
        parser.removeErrorListeners();
        return parser;
    }

    static TokenStream stream(List<Token> tokens) {
        return new CommonTokenStream(new ListTokenSource(tokens));
    }

    static String answer(ParserInterpreter parser, int start, List<Token> tokens) {
        if (tokens.stream().anyMatch(token -> token.getType() == Token.INVALID_TYPE)) return "unknown";
        parser.setTokenStream(stream(tokens));
        parser.setErrorHandler(new BailErrorStrategy());
        try {
            ParseTree tree = parser.parse(start);
            // A start rule without EOF may stop early, which says nothing about the whole input.
            return parser.getInputStream().LA(1) == Token.EOF ? text(tree, parser).trim() : "unknown";
        } catch (ParseCancellationException rejected) {
            return "reject";
        } catch (StackOverflowError | OutOfMemoryError endless) {
            return "unknown";
        }
    }

    static String text(ParseTree tree, Parser parser) {
        if (tree instanceof TerminalNode) {
            return ((TerminalNode) tree).getSymbol().getType() == Token.EOF ? "" : " .";
        }
        StringBuilder out = new StringBuilder(" (" + parser.getRuleNames()[((RuleContext) tree).getRuleIndex()]);
        for (int i = 0; i < tree.getChildCount(); i++) out.append(text(tree.getChild(i), parser));
        return out.append(')').toString();
    }
}
