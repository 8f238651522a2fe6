import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import nextflow.config.control.ConfigParser;
import nextflow.script.control.ScriptParser;
import org.codehaus.groovy.control.SourceUnit;
import org.codehaus.groovy.control.messages.SyntaxErrorMessage;
import org.codehaus.groovy.control.messages.WarningMessage;

/** Checks scripts and config files with Nextflow's strict parser, and prints each error and warning. */
public class StrictParse {
    public static void main(String[] paths) throws Exception {
        ScriptParser scripts = new ScriptParser();
        ConfigParser configs = new ConfigParser();
        List<SourceUnit> sources = new ArrayList<>();
        for (String path : paths) {
            sources.add(path.endsWith(".nf") ? scripts.parse(Path.of(path).toFile()) : configs.parse(Path.of(path).toFile()));
        }
        scripts.analyze();
        configs.analyze();
        int faults = 0;
        for (SourceUnit source : sources) {
            var found = source.getErrorCollector();
            for (int index = 0; index < found.getErrorCount(); index++, faults++) {
                var error = found.getError(index);
                Exception cause = error instanceof SyntaxErrorMessage syntax ? syntax.getCause() : found.getException(index);
                System.out.println(source.getName() + ": " + cause.getMessage());
            }
            for (int index = 0; index < found.getWarningCount(); index++) {
                WarningMessage warning = found.getWarning(index);
                // `nextflow lint` hides these too. They ask for syntax that old engines lack.
                if (!warning.getClass().getSimpleName().equals("ParanoidWarning")) {
                    System.out.println(source.getName() + ": " + warning.getMessage() + " @ line " + warning.getContext().getStartLine());
                    faults++;
                }
            }
        }
        System.exit(faults == 0 ? 0 : 1);
    }
}
