import com.sun.source.util.JavacTask;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import javax.tools.Diagnostic;
import javax.tools.DiagnosticCollector;
import javax.tools.JavaFileObject;
import javax.tools.ToolProvider;

/** Reads a path from each line, and prints "valid" or the first error of javac's parser. */
class Judge {
    public static void main(String[] arguments) throws Exception {
        var compiler = ToolProvider.getSystemJavaCompiler();
        var files = compiler.getStandardFileManager(null, null, StandardCharsets.UTF_8);
        // The patterns of Java 21 are a preview in older versions.
        var options = List.of(
            "-proc:none", "--enable-preview", "-source", "" + Runtime.version().feature());
        var paths = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String path; (path = paths.readLine()) != null; ) {
            var messages = new DiagnosticCollector<JavaFileObject>();
            var sources = files.getJavaFileObjects(path);
            ((JavacTask) compiler.getTask(null, files, messages, options, null, sources)).parse();
            System.out.println(messages.getDiagnostics().stream()
                .filter(message -> message.getKind() == Diagnostic.Kind.ERROR)
                .map(message -> "line " + message.getLineNumber() + ": " + message.getCode())
                .findFirst()
                .orElse("valid"));
        }
    }
}
