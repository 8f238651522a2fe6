import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.*;
import java.nio.file.attribute.*;
import java.nio.file.spi.FileSystemProvider;
import java.util.*;

/**
 * A file system for bucket://NAME/KEY, kept in the folder $BUCKETS, with the habits of the clouds' own.
 * As in S3, there is no real path and no File, a folder has no time, and the text of a path lacks its scheme.
 * As in Google's, `..` is refused. As in Azure's, a path's own isDirectory() does not ask the store.
 */
public class BucketProvider extends FileSystemProvider {
    private final Store store = new Store();

    private static Path keyOf(Path path) {
        if (path instanceof Key key) return key.key;
        throw new ProviderMismatchException();
    }

    private static Path onDisk(Path path) {
        if (path.toString().contains("/../")) throw new IllegalArgumentException("a key cannot hold ..: " + path);
        return Path.of(System.getenv("BUCKETS") + keyOf(path));
    }

    private static <T> T unsupported() { throw new UnsupportedOperationException(); }

    public class Key implements Path {
        private final Path key;

        Key(Path key) { this.key = key; }
        private Key with(Path other) { return other == null ? null : new Key(other); }

        public boolean isDirectory() { return false; }
        public Path toRealPath(LinkOption... options) { return unsupported(); }
        public File toFile() { return unsupported(); }
        public WatchKey register(WatchService watcher, WatchEvent.Kind<?>[] events, WatchEvent.Modifier... modifiers) { return unsupported(); }

        public FileSystem getFileSystem() { return store; }
        public boolean isAbsolute() { return key.isAbsolute(); }
        public Path getRoot() { return with(key.getRoot()); }
        public Path getFileName() { return with(key.getFileName()); }
        public Path getParent() { return with(key.getParent()); }
        public int getNameCount() { return key.getNameCount(); }
        public Path getName(int index) { return with(key.getName(index)); }
        public Path subpath(int begin, int end) { return with(key.subpath(begin, end)); }
        public boolean startsWith(Path other) { return other instanceof Key && key.startsWith(keyOf(other)); }
        public boolean endsWith(Path other) { return other instanceof Key && key.endsWith(keyOf(other)); }
        public Path normalize() { return with(key.normalize()); }
        public Path resolve(Path other) { return with(key.resolve(keyOf(other))); }
        public Path relativize(Path other) { return with(key.relativize(keyOf(other))); }
        public URI toUri() { return URI.create("bucket:/" + key.toUri().getRawPath()); }
        public Path toAbsolutePath() { return this; }
        public int compareTo(Path other) { return key.compareTo(((Key) other).key); }
        public boolean equals(Object other) { return other instanceof Key that && key.equals(that.key); }
        public int hashCode() { return key.hashCode(); }
        public String toString() { return key.toString(); }
    }

    public class Store extends FileSystem {
        public FileSystemProvider provider() { return BucketProvider.this; }
        public void close() {}
        public boolean isOpen() { return true; }
        public boolean isReadOnly() { return false; }
        public String getSeparator() { return "/"; }
        public Iterable<Path> getRootDirectories() { return List.of(); }
        public Iterable<FileStore> getFileStores() { return List.of(); }
        public Set<String> supportedFileAttributeViews() { return Set.of("basic"); }
        public Path getPath(String first, String... more) { return new Key(Path.of(first, more)); }
        public PathMatcher getPathMatcher(String pattern) { return unsupported(); }
        public UserPrincipalLookupService getUserPrincipalLookupService() { return unsupported(); }
        public WatchService newWatchService() { return unsupported(); }
    }

    public record Attributes(boolean isDirectory, long size, FileTime lastModifiedTime) implements BasicFileAttributes {
        public FileTime lastAccessTime() { return lastModifiedTime; }
        public FileTime creationTime() { return lastModifiedTime; }
        public boolean isRegularFile() { return !isDirectory; }
        public boolean isSymbolicLink() { return false; }
        public boolean isOther() { return false; }
        public Object fileKey() { return null; }
    }

    public <A extends BasicFileAttributes> A readAttributes(Path path, Class<A> type, LinkOption... options) throws IOException {
        if (type != BasicFileAttributes.class) return unsupported();
        BasicFileAttributes real = Files.readAttributes(onDisk(path), BasicFileAttributes.class);
        return type.cast(real.isDirectory() ? new Attributes(true, 0, null) : new Attributes(false, real.size(), real.lastModifiedTime()));
    }

    public DirectoryStream<Path> newDirectoryStream(Path folder, DirectoryStream.Filter<? super Path> filter) throws IOException {
        List<Path> found = new ArrayList<>();
        try (DirectoryStream<Path> files = Files.newDirectoryStream(onDisk(folder))) {
            for (Path file : files) {
                Path path = folder.resolve(file.getFileName().toString());
                if (filter.accept(path)) found.add(path);
            }
        }
        return new DirectoryStream<>() {
            public Iterator<Path> iterator() { return found.iterator(); }
            public void close() {}
        };
    }

    public SeekableByteChannel newByteChannel(Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes) throws IOException {
        return Files.newByteChannel(onDisk(path), options);
    }

    public String getScheme() { return "bucket"; }
    public FileSystem newFileSystem(URI uri, Map<String, ?> settings) { return store; }
    public FileSystem getFileSystem(URI uri) { return store; }
    public Path getPath(URI uri) { return store.getPath("/" + uri.getAuthority() + uri.getPath()); }
    public void createDirectory(Path path, FileAttribute<?>... attributes) throws IOException { Files.createDirectories(onDisk(path)); }
    public void delete(Path path) throws IOException { Files.delete(onDisk(path)); }
    public void copy(Path from, Path to, CopyOption... options) throws IOException { Files.copy(onDisk(from), onDisk(to), options); }
    public void move(Path from, Path to, CopyOption... options) { unsupported(); }
    public boolean isSameFile(Path one, Path other) { return one.equals(other); }
    public boolean isHidden(Path path) { return false; }
    public FileStore getFileStore(Path path) { return unsupported(); }
    public void checkAccess(Path path, AccessMode... modes) throws IOException { readAttributes(path, BasicFileAttributes.class); }
    public <V extends FileAttributeView> V getFileAttributeView(Path path, Class<V> type, LinkOption... options) { return null; }
    public Map<String, Object> readAttributes(Path path, String names, LinkOption... options) { return unsupported(); }
    public void setAttribute(Path path, String name, Object value, LinkOption... options) { unsupported(); }
}
